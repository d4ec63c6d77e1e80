"""The papers' genetic algorithms."""
