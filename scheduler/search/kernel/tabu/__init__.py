"""Tabu search on the disjunctive graph, for makespan where heads and tails are exact."""
