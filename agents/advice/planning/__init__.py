"""What makes a plan: the schedule that keeps the limits, and the advisers that ask for more."""

from .sources import search, untrained_agent

__all__ = ["search", "untrained_agent"]
