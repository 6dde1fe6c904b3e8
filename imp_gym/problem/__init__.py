"""The decision problem: actions, the order of a year, prices, limits and histories."""
