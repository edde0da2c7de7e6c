"""What a graph is: convex, bilinear, quadratic, kinked."""
