"""Parameter fits to measurements."""
