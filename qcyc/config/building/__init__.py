"""From a checked config to a `Case`: its parameters, model, initial state and axes."""
