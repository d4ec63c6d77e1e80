"""`auto` for pipe sizing."""
