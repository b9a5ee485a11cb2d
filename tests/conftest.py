"""Settings that spare the tests work which checks nothing."""

import gc
import os

# pytest's own workers fill the cores, so a job starts workers only where a test asks with `jobs`.
os.environ["LOKY_MAX_CPU_COUNT"] = "1"
# Without bytecode, each process that a test starts would spend half a second parsing qcyc.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
gc.set_threshold(50_000)  # as the command line does


def pytest_collection_finish():
    """Modules and tests are no garbage, so the collector need never look at them."""
    gc.freeze()
