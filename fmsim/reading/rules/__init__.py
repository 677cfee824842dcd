"""Stage 4: the cells and the tables of each rule of the shop."""
