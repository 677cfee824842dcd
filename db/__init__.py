"""The store: plans and their results in SQL, given and returned as the scheduler's types."""
