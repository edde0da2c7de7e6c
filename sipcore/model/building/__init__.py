"""From what a reader found to a `Problem`."""
