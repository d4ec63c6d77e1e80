"""Path relinking."""
