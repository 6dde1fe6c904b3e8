"""What makes a plan: the schedule that keeps the limits, and the advisers that ask for more."""

from .sources import search

__all__ = ["search"]
