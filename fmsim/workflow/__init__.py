"""The planner's day: plan, validate, release and replan. Nothing here prints."""
