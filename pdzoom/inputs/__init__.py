"""The ways in: each turns labelled input into checked arrays and group codes."""
