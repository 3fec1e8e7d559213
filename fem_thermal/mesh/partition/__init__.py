"""Orders a mesh so that each rank takes one slice of it, and keeps large meshes in that order."""
