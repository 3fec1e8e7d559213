"""Heat that a solid carries as its material moves through the mesh."""
