"""What the inputs share: the reading of names, numbers, groups and stated assumptions."""
