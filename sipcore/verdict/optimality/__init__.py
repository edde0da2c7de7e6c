"""Whether a point is a minimum: the KKT tests, of first and second order."""
