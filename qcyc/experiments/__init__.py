"""One module a command: a checked case in, a table out."""
