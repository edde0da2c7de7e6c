"""A lower bound on a convex problem by weak duality, verified in intervals."""
