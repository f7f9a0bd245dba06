"""How the errors of one group depend on each other."""
