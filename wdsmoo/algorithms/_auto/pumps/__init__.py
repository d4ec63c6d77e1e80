"""`auto` for pump scheduling."""
