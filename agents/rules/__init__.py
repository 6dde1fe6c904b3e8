"""Fixed rules and the search for their parameters."""
