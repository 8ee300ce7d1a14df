"""A substation's single-line diagram, the states that it can be in, and what each state disconnects."""
