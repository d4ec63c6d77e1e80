"""Simulating and exporting pipe sizes."""
