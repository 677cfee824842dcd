"""The search's only statement of the shop's rules, one rule to a file."""
