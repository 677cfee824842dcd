"""One module for each rule of the shop, with a function `violations(case)`."""
