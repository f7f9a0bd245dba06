"""Tail bounds of one standardised error."""
