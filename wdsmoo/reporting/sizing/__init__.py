"""Views of a design."""
