"""The work that keeps the system's target: by inspections where they suffice."""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from ..plan import SYSTEM_TARGET
from .branch import Branch, Curve
from .options import Options

#: Where a target is out of reach, work is done only if it takes a probability under this share.
NOTABLY_LOWER = 0.9
#: Components that add a smaller share of the largest one's are not looked at.
_NEGLIGIBLE_SHARE = 1e-4


class _Offer(NamedTuple):
    component: int
    action: int
    gain: float
    """What it takes off the system's annual probability, to first order."""


def keeping_the_system(branch: Branch, options: Options, moment: int, until: int) -> Branch:
    """Takes offers in the order of their gain for the money, and no more of them than needed."""
    if (due := branch.system_due(moment, until)) == until:
        return branch

    def taking(count: int) -> Branch:
        best = {offer.component: offer for offer in sorted(offers[:count], key=lambda o: o.gain)}
        taken = branch
        for i, action, _ in sorted(best.values()):
            taken = taken.after(i, moment, action, SYSTEM_TARGET, due)
        return taken

    for blind_repairs in (False, True):
        offers = _offers(branch, options, moment, until, blind_repairs)
        counts, reach = range(len(offers) + 1), taking(len(offers)).system_due(moment, until)
        if reach > moment:
            return taking(
                bisect_left(
                    counts, True, key=lambda n: taking(n).system_due(moment, reach) == reach
                )
            )

    def level(count: int) -> float:
        return float(taking(count).system_annual(moment + 1).max())

    near_enough = level(len(offers)) / NOTABLY_LOWER
    return taking(bisect_left(counts, True, key=lambda count: level(count) <= near_enough))


def _offers(
    branch: Branch, options: Options, moment: int, until: int, blind_repairs: bool
) -> list[_Offer]:
    problem, time = branch.setting.problem, branch.setting.times[moment]
    version = int(branch.system_annual(until).argmax())
    weights = branch.weights[version].astype(float)
    importance = problem.system.importance(branch.failed(until, version)[1:], weights[None])[0]

    def exposure(curve: Curve) -> float:
        failed, _, failing = curve.values[until - curve.first] @ weights
        return failing + failed * problem.prices.annual

    exposures = np.array([exposure(part.curves[version]) for part in branch.parts])
    shares, offers = importance * exposures, []
    for i in np.flatnonzero(shares > _NEGLIGIBLE_SHARE * shares[problem.reachable].max(initial=0)):
        part = branch.parts[i]
        if not part.is_installed(moment):
            continue
        actions = [m for m in options.methods[i] if part.seen[m] < time and not part.detections]
        if (blind_repairs or part.detections) and part.can_be_repaired(moment):
            actions += options.repairs[i]
        for action in actions:
            left = exposure(part.after(moment, action).curves[version])
            offers.append(_Offer(int(i), action, importance[i] * (exposures[i] - left)))

    def value(offer: _Offer) -> float:
        # Single precision, so that equal components tie and keep their order.
        return float(np.float32(offer.gain / max(problem.actions.cost[offer[:2]], 1e-9)))

    return sorted((offer for offer in offers if offer.gain > 0), key=value, reverse=True)
