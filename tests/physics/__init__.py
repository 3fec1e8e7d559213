"""These tests run on one rank, and again under mpirun on two and three."""
