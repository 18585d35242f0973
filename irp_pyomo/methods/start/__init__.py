"""Begin a solve from a plan of the user's."""
