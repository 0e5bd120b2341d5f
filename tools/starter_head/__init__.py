"""The stages that turn the CC0 MakeHuman assets into the starter head."""
