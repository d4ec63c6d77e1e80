"""`auto` for contamination response."""
