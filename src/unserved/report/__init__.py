"""Shows and saves results. It computes nothing."""
