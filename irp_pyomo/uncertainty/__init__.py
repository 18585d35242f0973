"""Uncertain demand: forecasts, the planners of one morning, and a simulator to test them."""
