"""Deep decentralised multi-agent actor-critic."""
