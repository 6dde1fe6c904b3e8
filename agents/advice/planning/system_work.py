"""The work that keeps the system's target: by inspections where they suffice."""

from bisect import bisect_left
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..plan import SYSTEM_TARGET
from .branch import Branch
from .options import Options
from .part import Curve

#: Where a target is out of reach, work is done only if it takes a probability under this share.
NOTABLY_LOWER = 0.9
#: Components that add a smaller share of the largest one's are not looked at.
_NEGLIGIBLE_SHARE = 1e-4
_MOST_TO_RECONSIDER = 12
_SURELY_MATTERS = 0.5


class _Offer(NamedTuple):
    component: int
    action: int
    gain: float
    """What it takes off the system's annual probability, to first order."""


def keeping_the_system(branch: Branch, options: Options, moment: int, until: int) -> Branch:
    """By one inspection of each component; else by further methods as well; else with repairs."""
    if (due := branch.system_due(moment, until)) == until:
        return branch
    inspected = branch
    while offers := _offers(inspected, options, moment, until, blind_repairs=False):
        work = _Work(inspected, offers, moment, due)
        if (inspected := work.taking(offers)).system_due(moment, until) > moment:
            return work.least_that_lasts(until)
    if due > moment:
        return branch
    work = _Work(branch, _offers(branch, options, moment, until, blind_repairs=True), moment, due)
    if work.taking(work.offers).system_due(moment, until) > moment:
        return work.least_that_lasts(until)
    if until > moment + 1:  # what matters most then may not be what matters now
        return keeping_the_system(branch, options, moment, moment + 1)
    near_enough = work.taking(work.offers).system_annual(moment + 1).max() / NOTABLY_LOWER
    return work.least(lambda taken: taken.system_annual(moment + 1).max() <= near_enough)


class _Work(NamedTuple):
    branch: Branch
    offers: list[_Offer]
    """In the order of their gain for the money."""
    moment: int
    due: int

    def taking(self, offers: list[_Offer]) -> Branch:
        """Of a component's offers, the one that gains most."""
        best = {offer.component: offer for offer in sorted(offers, key=lambda offer: offer.gain)}
        taken = self.branch
        for i, action, _ in sorted(best.values()):
            taken = taken.after(i, self.moment, action, SYSTEM_TARGET, self.due)
        return taken

    def least_that_lasts(self, until: int) -> Branch:
        """Until then, or as long as all offers together would."""
        reach = self.taking(self.offers).system_due(self.moment, until)
        return self.least(lambda taken: taken.system_due(self.moment, reach) == reach)

    def least(self, suffices: Callable[[Branch], Any]) -> Branch:
        counts = range(len(self.offers) + 1)
        count = bisect_left(
            counts, True, key=lambda n: bool(suffices(self.taking(self.offers[:n])))
        )
        chosen = self.offers[:count]
        # The last one taken may gain so much that cheap ones before it are no longer needed.
        for offer in reversed(chosen[:-1]) if count <= _MOST_TO_RECONSIDER else ():
            if suffices(self.taking(fewer := [other for other in chosen if other != offer])):
                chosen = fewer
        return self.taking(chosen)


def _offers(
    branch: Branch, options: Options, moment: int, until: int, blind_repairs: bool
) -> list[_Offer]:
    problem, time = branch.setting.problem, branch.setting.times[moment]
    annuals = branch.system_annual(until)
    version = int(annuals.argmax())
    weights = branch.weights[version].astype(float)
    # Of two parts in series that have both failed, neither would seem to matter.
    failed = branch.failed(until, version).clip(0, _SURELY_MATTERS)
    then, year_on = problem.system.importance(failed, np.array([weights, weights]))
    # Unless every year is a new trial, what had failed before it is no failure of that year.
    earlier = then * (1 - annuals[version]) * (not problem.prices.annual)

    def share(i: int, curve: Curve) -> float:
        failed, _, failing = curve.values[until - curve.first] @ weights
        return (year_on[i] - earlier[i]) * failed + year_on[i] * failing

    shares, offers = np.array([share(p.i, p.curves[version]) for p in branch.parts]), []
    for i in np.flatnonzero(shares > _NEGLIGIBLE_SHARE * shares[problem.reachable].max(initial=0)):
        part = branch.parts[i]
        if not part.is_installed(moment):
            continue
        actions = [m for m in options.methods[i] if part.seen[m] < time and not part.detections]
        if (blind_repairs or part.detections) and part.can_be_repaired(moment):
            actions += options.repairs[i]
        for action in actions:
            left = share(part.i, part.after(moment, action).curves[version])
            offers.append(_Offer(part.i, action, shares[i] - left))

    def value(offer: _Offer) -> float:
        # Single precision, so that equal components tie and keep their order.
        return float(np.float32(offer.gain / max(problem.actions.cost[offer[:2]], 1e-9)))

    return sorted((offer for offer in offers if offer.gain > 0), key=value, reverse=True)
