"""Stage 6: from all its tables, or from a benchmark file, to a checked shop."""
