"""What a run gives back: arrays, files, a summary for the terminal, and the report."""
