"""The questions, from a contest to rows and columns of numbers."""
