"""What all timing works on: the board of tasks timed so far, and working hours."""
