"""Radii and regions for many groups at once, by tail bounds or by simulation."""
