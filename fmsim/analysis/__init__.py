"""Answers to the planner's questions about a schedule: what is full, and who waited for what."""
