"""The version of qcyc, in a module that imports nothing."""

__version__ = "1.1.0"
