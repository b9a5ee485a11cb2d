"""Statistical checks of the engine. `make verify` runs them large; the tests run some small."""
