"""How the kernel is compiled, and what compiled code is handed."""
