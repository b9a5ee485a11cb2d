"""`qcyc phasediagram`: `command.py` does the work, and `report.py` prints the findings."""
