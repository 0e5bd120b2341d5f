"""The `headmorph` command. Its arguments are public; these modules are not."""
