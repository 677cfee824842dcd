"""Simulated annealing on a list of all tasks, for every shop."""
