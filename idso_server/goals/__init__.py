"""Where a live market's goals come from: its settings, its tariff, and the operator's orders."""
