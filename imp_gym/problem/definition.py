"""A structure's decision problem without a filter, which is quick to build and compiles nothing."""

import numpy as np

from ..errors import one_of
from ..reliability.system import System
from ..spec.loading import SpecSource, load_spec
from ..spec.structure import ACCOUNTINGS
from .actions import ActionTable
from .limits import LimitTable
from .prices import Prices


class Problem:
    """What can be done, what it costs, what the limits are, and when the system fails.

    `Model` adds the filter, and describes the attributes.
    """

    def __init__(self, spec: SpecSource, accounting: str = "exact") -> None:
        self.spec = load_spec(spec)
        self.accounting = one_of("accounting", accounting, ACCOUNTINGS)
        self.names = self.spec.component_names
        self.size = len(self.names)
        self.horizon = self.spec.horizon_years
        self.discount = self.spec.discount
        self.reachable = np.array([part.reachable for part in self.spec.each_component])
        self.installed = np.array(self.spec.installed_years())
        self.actions, self.system = ActionTable(self.spec), System(self.spec)
        self.prices = Prices.of(self.spec, self.actions, accounting == "published")
        self.limits = LimitTable.of(self.spec, self.actions) if self.spec.has_limits else None
        laws = [self.spec.deterioration_of(part) for part in self.spec.each_component]
        self.critical_depth_mm = np.array([law.critical_mm for law in laws])
        self.original_wall_mm = np.array([law.original_wall_mm for law in laws])
