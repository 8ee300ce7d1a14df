"""A module per command. Import studies inside the function, so that --help stays quick."""
