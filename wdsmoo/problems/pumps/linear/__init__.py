"""A quick model of the horizon, which is linear around one simulated schedule."""
