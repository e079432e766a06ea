"""A wholesale market over a DC network, and the operator's days in it.

`grids` reads the cases, `iso` clears them, and `part` joins the market to a simulation.
"""
