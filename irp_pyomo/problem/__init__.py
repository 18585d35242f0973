"""The problem and its answers: immutable data, and the check that judges a schedule."""
