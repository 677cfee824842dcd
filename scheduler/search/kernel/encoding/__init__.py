"""From a shop to a `Problem`, and the margins and prices that are laid over one."""
