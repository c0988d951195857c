"""Each kind of file as grids of cells. `opening` tells the kinds apart by their content."""
