"""What the simulator needs from a filter, besides the compiled steps of `kernels.steps`."""

from typing import Any, Protocol

import numpy as np

from ..kernels.arrays import Episodes
from ..problem.events import Timeline
from ..problem.observation import ObservationView, Outlook


class Backend(Protocol):
    #: The length of a component's belief in the observation.
    states: int
    #: Whether the observation needs an outlook, since belief and age do not determine it.
    shows_outlook: bool
    bytes_per_episode: int
    #: Roughly what all components' beliefs take in one simulated year, on one core.
    microseconds_per_year: float
    #: On one component, beyond one inspection and monitoring a year.
    most_further_findings: float

    @property
    def tables(self) -> Any:
        """Of a class for which the steps are implemented."""

    def new_beliefs(self, episodes: Episodes) -> Any:
        """Beliefs of new structures. Also fills `episodes.failure`."""

    def copy_beliefs(self, source: Any, target: Any, rows: np.ndarray) -> None:
        """From the only episode of `source` to those rows of `target`."""

    def new_scratch(self, episodes: int) -> Any:
        """Working space for one thread, which steps so many episodes."""

    def outlook(self, view: ObservationView) -> Outlook:
        """Of a batch of observations."""

    def smooth(self, component: int, timeline: Timeline, years: int) -> np.ndarray:
        """[time 0..years, factor state]: failure given all events, which keep to whole years.

        Until its installation a component counts as new.
        """
