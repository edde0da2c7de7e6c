"""From one problem to another with the same answer, and the way back."""
