"""Building a schedule in one pass, by a priority rule."""
