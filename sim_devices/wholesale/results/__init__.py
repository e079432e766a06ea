"""What the wholesale market adds to a run's results."""
