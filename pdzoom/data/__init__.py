"""What reading an input produces: checked numbers, their labels, and the stated assumptions."""
