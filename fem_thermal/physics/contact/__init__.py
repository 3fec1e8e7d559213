"""Heat across the joints between bodies."""
