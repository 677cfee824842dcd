"""Stage 1: from a file, or a program's own table, to a grid of cells."""
