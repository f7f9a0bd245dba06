"""The numeric core: NumPy and SciPy only, always on many ragged groups at once.

Modules write ``import scipy`` and not ``from scipy import special``, which leaves SciPy to load
its parts on first use and keeps ``import pdzoom`` quick.
"""
