"""A market that runs by the clock, for months, among strangers."""
