"""What a run keeps of its power flows, and how the files and the report show it."""
