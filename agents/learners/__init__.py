"""Agents that are trained."""
