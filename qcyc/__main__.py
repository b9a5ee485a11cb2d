"""`python -m qcyc` is the `qcyc` command."""

from qcyc.cli import main

if __name__ == "__main__":
    main(prog_name="qcyc")
