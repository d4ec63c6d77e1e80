"""One search under way: its budget, workers and checks."""
