"""From bids and a goal to a price. Free of I/O: the server and the simulator both call it."""
