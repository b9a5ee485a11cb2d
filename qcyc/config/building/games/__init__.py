"""The `game` section, in each of its forms: the strategies, and the payoffs or the rates."""
