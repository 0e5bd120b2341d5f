"""Finding a face in a scan, and fitting a model to it."""
