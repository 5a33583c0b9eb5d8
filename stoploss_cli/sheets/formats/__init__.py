"""Each kind of file into a grid of cells."""
