"""The keys of a config and the values that each takes."""

from qcyc.config.schema.sections import json_schema

__all__ = ["json_schema"]
