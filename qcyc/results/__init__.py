"""The result file: its tables, writer, reader, export and provenance."""
