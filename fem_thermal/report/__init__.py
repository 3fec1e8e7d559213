"""Pictures of a results folder. They are made from its files alone, with no DOLFINx and no MPI."""
