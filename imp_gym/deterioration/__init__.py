"""The laws of deterioration. `law.py` has what they all offer, and importing one registers it."""

from . import corrosion, markov, paris, paths  # noqa: F401
