"""Running a scenario: from its inputs, through the market, to its results."""
