"""Virtual houses on a real broker, in simulated time or live."""
