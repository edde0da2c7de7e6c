"""Other forms of a problem, each with its way back."""
