"""Stage 5: from a table's rows to routings, orders, machines and bookings."""
