"""The default search of each use case."""
