"""Views of a pump schedule."""
