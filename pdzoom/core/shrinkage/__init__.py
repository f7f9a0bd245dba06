"""Empirical Bayes estimates. They rest on a model, and are no part of the coverage guarantee."""
