"""One module a kind of figure. Each has `COMMANDS`, `rank(result)` and `draw(result)`."""
