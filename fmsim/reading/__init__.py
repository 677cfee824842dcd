"""From the planner's files to a shop, orders, a schedule or progress."""
