"""The wholesale market's two auctions: unit commitment a day ahead, and dispatch in real time."""
