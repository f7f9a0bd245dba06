"""What may be known of the errors: their tails, and their joint distributions."""
