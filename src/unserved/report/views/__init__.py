"""A module per study, with one function: `view(result) -> Section`."""
