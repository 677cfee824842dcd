import sys
from pathlib import Path

from fmsim.cli import main

# `python -m` looks in the current folder first, where a user may have a db.py or a scheduler.py.
if Path(sys.path[0]).resolve() == Path.cwd() != Path(__file__).resolve().parents[1]:
    del sys.path[0]
main()
