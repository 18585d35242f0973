"""The search for non-periodic schedules with tanks, a fleet or a depot supply. Compiled."""
