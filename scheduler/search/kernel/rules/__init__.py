"""One module for each rule of the shop.

Each has the compiled functions that time its rule, and `binds`, which says whether the rule has
any bearing on the work that is left.
"""
