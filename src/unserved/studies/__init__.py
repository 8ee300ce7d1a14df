"""One question a module: a model in, a `Result` out. Nothing here prints or touches a file."""
