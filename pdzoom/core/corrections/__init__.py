"""The corrections, and the table that lists them."""
