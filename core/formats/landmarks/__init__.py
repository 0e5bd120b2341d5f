"""Files of landmarks, as other programs write them."""
