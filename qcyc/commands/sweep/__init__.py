"""A sweep, for any command: its points stacked into one table, their warnings, and its report."""
