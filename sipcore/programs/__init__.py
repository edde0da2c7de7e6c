"""Finite programs, and their linear algebra."""
