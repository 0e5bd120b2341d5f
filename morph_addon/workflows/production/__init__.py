"""Into the artist's pipeline: expressions, attached objects and a clean copy."""
