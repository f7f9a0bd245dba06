"""The engine for differences between candidates."""
