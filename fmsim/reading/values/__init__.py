"""Stage 2: from one cell to a name, a number, a duration or a time."""
