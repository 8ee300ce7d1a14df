"""Operation step by step: exchanges, random supply and storage on top of the one-moment problem."""
