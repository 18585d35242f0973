"""What a planner's files would be read as, what is missing, and a plan file to finish."""
