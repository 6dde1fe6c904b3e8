"""Near-optimal planners for a single component."""
