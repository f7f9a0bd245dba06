"""The distribution of each candidate's own error: one file a model."""
