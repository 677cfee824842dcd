"""The shop floor in SimPy. It is given sequences and a shop, and never the planned times."""
