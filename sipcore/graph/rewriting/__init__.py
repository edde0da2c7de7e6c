"""From one graph to another."""
