"""A folder for each command: a checked case in, a table and its report out."""
