"""Whether a point meets every constraint: searched, and then proven."""
