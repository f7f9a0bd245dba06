"""Putting a question to checked input, and its answer as a tidy frame or a map."""
