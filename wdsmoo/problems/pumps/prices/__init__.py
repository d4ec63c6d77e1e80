"""Reading tariffs."""
