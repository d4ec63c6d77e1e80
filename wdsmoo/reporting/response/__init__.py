"""Views of a response."""
