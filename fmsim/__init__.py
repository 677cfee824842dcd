"""Plan a flexible manufacturing system, and check the plan by simulation."""
