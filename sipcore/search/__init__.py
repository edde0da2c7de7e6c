"""The peaks of a constraint over T."""
