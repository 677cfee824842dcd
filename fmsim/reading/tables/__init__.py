"""Stage 3: from a grid to a table, whose columns are known."""
