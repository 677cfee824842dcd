"""The shop floor in SimPy. It is given sequences; only a foreman sees the planned times."""
