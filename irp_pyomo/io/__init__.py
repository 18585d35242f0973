"""Files to instances and results, and back."""
