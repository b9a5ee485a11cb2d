"""The linear noise theory, and spectra estimated from runs."""
