"""Add > Mesh > Head."""
