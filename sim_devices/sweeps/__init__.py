"""A scenario over lists of values and seeds, on many cores or many machines."""
