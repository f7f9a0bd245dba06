"""What a way in produces: checked numbers, their labels, and the stated assumptions."""
