"""Many solves into one table."""
