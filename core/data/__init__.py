"""The starter head and the published norms."""
