"""Results: in memory, and as a folder of files."""
