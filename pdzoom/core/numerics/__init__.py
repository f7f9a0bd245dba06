"""Numerical tools that know nothing of candidates."""
