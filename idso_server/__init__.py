"""The operator's side: rounds of bids, the price that meets a goal, and the record of both."""
