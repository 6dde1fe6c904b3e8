"""The outlook of the filters whose observations hold bins of damage and a forecast."""

import numpy as np

from ..deterioration.kind import Kind
from ..problem.actions import ActionTable
from ..problem.observation import ObservationView, Outlook


class BinnedOutlook:
    """`kinds` has each component's. A bin is detected as its middle would be."""

    def __init__(self, kinds: list[Kind], table: ActionTable) -> None:
        self._failure_bin = np.array([kind.damage_law.binning.count - 1 for kind in kinds])
        self.states = int(self._failure_bin.max()) + 1
        self._detection = np.zeros((len(kinds), self.states, len(table.inspections)), np.float32)
        for by_bin, kind in zip(self._detection, kinds, strict=True):
            law = kind.damage_law
            middles = law.bin_bounds_mm.mean(1)
            for column, method in enumerate(table.inspections):
                if (look := kind.sources.get(method)) and look.detection:
                    found = look.detection.probability_of_detection(middles, law.critical_mm)
                    by_bin[: len(middles), column] = found

    def __call__(self, view: ObservationView) -> Outlook:
        now = view.belief[:, np.arange(len(self._failure_bin)), self._failure_bin]
        severity = np.moveaxis(np.moveaxis(view.belief, 1, 0) @ self._detection, 0, 1)
        return Outlook(np.dstack([now, view.outlook]), severity)
