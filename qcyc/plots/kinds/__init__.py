"""One module a kind of figure. Each has `COMMANDS`, `rank(result)` and `draw(result)`.

With `BY_STRATEGY = True`, `draw` also takes the names of the strategies to show.
"""
