"""Terms that a user writes in UFL."""
