"""The networks of the bundled cases that are changed or generated, one module per use case."""
