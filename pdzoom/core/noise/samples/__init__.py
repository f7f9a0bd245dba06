"""Raw samples, their influence values, and the adjustments for skew and autocorrelation."""
