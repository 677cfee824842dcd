"""Where the rules meet: when a task starts and ends, and what an order's end costs."""
