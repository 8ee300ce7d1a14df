"""Every table, column and setting of a model, declared once, a file per topic."""
