"""The operator as a buyer in the wholesale market.

`Trader` forecasts, bids, steers and settles, free of I/O: the simulator and the live server both
use it. `live`, `files` and `routes` join it to a live server.
"""
