"""Cores, devices, random generators and amounts of work."""
