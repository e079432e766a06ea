"""Markets within markets: each is a market for those below it, and one bidder above."""
