"""Empirical Bayes estimates. They depend on a model, and have no coverage guarantee."""
