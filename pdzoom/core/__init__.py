"""The numeric core: NumPy and SciPy only, always on many ragged groups at once."""
