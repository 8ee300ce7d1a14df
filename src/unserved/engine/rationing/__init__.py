"""Settles states whose capacities and demands all differ, as they do from hour to hour."""
