"""The inputs: each module turns labelled input into checked arrays and group codes."""
