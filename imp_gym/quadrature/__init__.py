"""Integration over standard normal variables."""
