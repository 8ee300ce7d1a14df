"""Named consistency checks across cells and tables, and the values that they derive."""
