"""The compiled search. Only this folder knows how a shop is laid out in arrays."""
