"""Machine code for the model's formulas: traced into LLVM, compiled by numba and cached."""
