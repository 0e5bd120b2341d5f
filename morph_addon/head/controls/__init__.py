"""Free-form controls that a head, or any mesh, follows."""
