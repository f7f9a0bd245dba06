"""Messages, and checks of single values."""
