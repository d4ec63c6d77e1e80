"""Simulating and exporting pump schedules."""
