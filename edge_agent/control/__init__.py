"""The control law: free of I/O, over arrays of one device or a million."""
