"""Simulating and exporting a response to contamination."""
