"""Other people's model files, read as they are: in their own frames, and with no landmarks."""
