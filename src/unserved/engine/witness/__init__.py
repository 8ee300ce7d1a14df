"""The engine for networks without DC links: prove most states from stored dispatches, and solve few."""
