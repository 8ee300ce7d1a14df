"""Files in, `Model` out, and the other way."""
