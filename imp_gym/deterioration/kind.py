"""A law together with what can be done to the component that follows it."""

from typing import NamedTuple

from ..spec.maintenance import Monitoring, Repair
from .damage import DamageLaw
from .law import Law


class Kind(NamedTuple):
    """Components of one kind behave alike, and share their tables."""

    deterioration: Law
    """With its calibration carried out."""
    sources: dict[int, Monitoring]
    repairs: dict[int, Repair]

    @property
    def damage_law(self) -> DamageLaw:
        """The same law, for code that ratings never reach."""
        assert isinstance(self.deterioration, DamageLaw)
        return self.deterioration
