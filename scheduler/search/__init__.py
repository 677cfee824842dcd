"""Finding schedules: dispatching rules, the classic tabu search, and the compiled one."""
