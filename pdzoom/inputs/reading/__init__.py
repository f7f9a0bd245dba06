"""What the ways in share: the reading of names, numbers, groups and stated assumptions."""
