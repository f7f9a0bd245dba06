"""Bootstrap replicates, ensemble members and posterior draws."""
