"""A head from photos, each of which is a camera with its picture as the background."""
