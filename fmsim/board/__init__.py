"""The planning board: a server on the planner's own machine, as a thin layer over the workflow."""
