"""What a tape computes with, and the enclosures that intervals need beyond it."""
