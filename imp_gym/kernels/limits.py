"""Before each year: from the actions asked for to those that keep the limits."""

from typing import Any, NamedTuple

import numpy as np

from ..problem.codes import NOTHING
from ..problem.limits import LimitTable
from ..problem.prices import Prices
from .arrays import Array, Episodes, Rules
from .compiling import called, inlined, kernel
from .limit_arrays import END, START, Enforcement, LimitForecast, LimitState, Trial
from .limit_review import system_annual
from .rows import copy, mean, unsigned
from .steps import forecast_year
from .system import ANY_FAILURE, Tree, average, sensitivity

# Our choice: an inspection is worth this share of its component's risk.
_WORTH_OF_LOOKING = 0.1
# Where the system's target is out of reach, repairs stop this near to the lowest probability.
_NEAR_ENOUGH = 1.1
_ROUNDING = 1 + 1e-10
_PAID, _ABSENT = -1.0, -1


class Filtered(NamedTuple):
    """What the filter's steps take."""

    tables: Any
    beliefs: Any
    scratch: Any
    episodes: Episodes
    ahead: Array  # `LimitForecast.failure`


@kernel
def enforce(
    tables: Any,
    beliefs: Any,
    scratch: Any,
    limits: LimitTable,
    rules: Rules,
    prices: Prices,
    tree: Tree,
    state: LimitState,
    report: Enforcement,
    episodes: Episodes,
    forecast: LimitForecast,
    trial: Trial,
    rows: Array,
    asked: Array,
    actions: Array,
) -> None:
    """Safety first: the components' duties, then the budget, and the system's target over both."""
    count, view = tree.leaves, Filtered(tables, beliefs, scratch, episodes, forecast.failure)
    for episode in rows:
        e = unsigned(episode)
        cost, busy, repairs = 0.0, False, False
        for i in range(count):
            duty = state.duty[e, i]
            wanted = asked[e, i] if limits.open[i] >> asked[e, i] & 1 else NOTHING
            action = actions[e, i] = wanted if duty.permitted >> wanted & 1 else duty.needed
            report.added[e, i], report.dropped[e, i] = action != wanted, False
            report.missed[e, i] = duty.out_of_reach
            cost += limits.cost[i, np.uintp(action)]
            busy, repairs = busy | (action != NOTHING), repairs | (action >= rules.first_repair)
        account = state.account[e]
        annual, left = account.system_annual, limits.budget * _ROUNDING - account.spent
        # A repair can raise the probability too, where the part that it replaces was known sound.
        doubtful = annual > limits.system_target or (repairs and limits.system_target < np.inf)
        if doubtful or (busy and cost + limits.campaign > left):
            trial.known[:] = False
            for i in range(count):
                trial.floor[i] = state.duty[e, i].needed
            changed = True
            while changed:
                _fit_budget(view, limits, rules, tree, state, trial, e, left, actions[e])
                changed = False
                if doubtful:
                    annual, changed = _meet_system_target(
                        view, limits, rules, prices, tree, state, trial, e, actions[e]
                    )
                    changed &= limits.budget < np.inf
            for i in range(count):
                wanted = asked[e, i] if limits.open[i] >> asked[e, i] & 1 else NOTHING
                for_safety = report.added[e, i] or trial.floor[i] != state.duty[e, i].needed
                report.added[e, i] = actions[e, i] != wanted and for_safety
                report.dropped[e, i] = actions[e, i] != wanted and not for_safety
        report.system_annual[e], forecast.enforced[e, START, ANY_FAILURE] = annual, np.nan
        for n in range(4 if doubtful else 0):
            forecast.enforced.flat[4 * e + n] = trial.system.flat[n]


@called
def _forecast(view: Filtered, trial: Trial, e: int, i: int, action: int) -> None:
    """Fill in `trial.forecasts[i, action]`. A repaired component does not deteriorate in it."""
    tables, beliefs, scratch, episodes, _ = view
    out, width = trial.forecasts[i, action], episodes.weights.shape[1]
    if not trial.known[i, action]:
        forecast_year(tables, beliefs, episodes, scratch, e, i, action, out)
        if action != NOTHING:
            copy(out, START * width, out, END * width, width)
        trial.known[i, action] = True


@inlined
def _fit_budget(
    view: Filtered,
    limits: LimitTable,
    rules: Rules,
    tree: Tree,
    state: LimitState,
    trial: Trial,
    e: int,
    left: float,
    actions: Array,
) -> None:
    """Pay for what safety needs, and then for the rest in the order of value for money."""
    weights, extras, busy = view.episodes.weights, 0.0, False
    left -= limits.campaign
    for i in range(len(actions)):
        left -= limits.cost[i, trial.floor[i]]
        extras += limits.cost[i, actions[i]] - limits.cost[i, trial.floor[i]]
        busy |= trial.floor[i] != NOTHING
        trial.marginal[0, i, 0] = state.duty[e, i].failure_ahead
    if extras <= left:
        return
    if busy:  # what costs nothing more is still done in a campaign that must be held
        left = max(left, 0.0)
    sensitivity(tree, trial.memory, trial.marginal, weights, trial.times[:1], False, trial.slopes)
    for i in range(len(actions)):
        extra = limits.cost[i, actions[i]] - limits.cost[i, trial.floor[i]]
        trial.value[i], saved = _PAID, _WORTH_OF_LOOKING * trial.marginal[0, i, 0]
        if actions[i] != trial.floor[i] and extra > left:
            actions[i] = trial.floor[i]
        elif actions[i] != trial.floor[i]:
            if actions[i] >= rules.first_repair:
                _forecast(view, trial, e, i, actions[i])
                after = mean(trial.forecasts[i, actions[i]], 0, weights, e)
                saved = max(trial.marginal[0, i, 0] - after, 0.0)
            trial.value[i] = abs(trial.slopes[0, i]) * saved / extra if extra > 0 else np.inf
    while True:
        best = 0
        for i in range(len(actions)):
            best = i if trial.value[i] > trial.value[best] else best
        if trial.value[best] == _PAID:
            return
        extra = limits.cost[best, actions[best]] - limits.cost[best, trial.floor[best]]
        trial.value[best] = _PAID
        if extra <= left:
            left -= extra
        else:
            actions[best] = trial.floor[best]


@inlined
def _meet_system_target(
    view: Filtered,
    limits: LimitTable,
    rules: Rules,
    prices: Prices,
    tree: Tree,
    state: LimitState,
    trial: Trial,
    e: int,
    actions: Array,
) -> tuple[float, bool]:
    """Change one repair at a time. Returns the annual probability, and whether any was changed."""
    weights, width, changes = view.episodes.weights, trial.weights.shape[1], 0
    for time in (START, END):
        copy(weights, e * width, trial.weights, time * width, width)
    for i in range(len(actions)):
        _suppose(view, rules, trial, e, i, actions[i])
    annual = _annual(prices, tree, trial)
    trial.tried[:] = False
    while annual > limits.system_target:
        i, action = _best_change(
            view, limits, rules, prices, tree, state, trial, e, actions, annual
        )
        if i == _ABSENT:
            while changes and trial.before[changes - 1] <= _NEAR_ENOUGH * annual:
                changes -= 1
                i = trial.changes[changes, 0]
                actions[i], trial.floor[i] = trial.changes[changes, 1], trial.changes[changes, 2]
                _suppose(view, rules, trial, e, i, actions[i])
            return _annual(prices, tree, trial), changes > 0
        trial.tried[i, action] = True
        _suppose(view, rules, trial, e, i, action)
        lower = _annual(prices, tree, trial)
        if lower < annual:
            trial.changes[changes, 0], trial.changes[changes, 1] = i, actions[i]
            trial.changes[changes, 2], trial.before[changes] = trial.floor[i], annual
            actions[i] = trial.floor[i] = action
            annual, changes = lower, changes + 1
        else:
            _suppose(view, rules, trial, e, i, actions[i])
    return annual, changes > 0


@inlined
def _suppose(view: Filtered, rules: Rules, trial: Trial, e: int, i: int, action: int) -> None:
    _, count, width = trial.failure.shape
    if action < rules.first_repair:
        here = (e * count + i) * width
        copy(view.episodes.failure, here, trial.failure, (START * count + i) * width, width)
        copy(view.ahead, here, trial.failure, (END * count + i) * width, width)
        return
    _forecast(view, trial, e, i, action)
    forecast = trial.forecasts[i, action]
    for time in (START, END):
        copy(forecast, time * width, trial.failure, (time * count + i) * width, width)


@inlined
def _annual(prices: Prices, tree: Tree, trial: Trial) -> float:
    average(tree, trial.memory, trial.failure, trial.weights, trial.times, trial.system)
    return system_annual(prices, trial.system[START, ANY_FAILURE], trial.system[END, ANY_FAILURE])


@inlined
def _best_change(
    view: Filtered,
    limits: LimitTable,
    rules: Rules,
    prices: Prices,
    tree: Tree,
    state: LimitState,
    trial: Trial,
    e: int,
    actions: Array,
    annual: float,
) -> tuple[int, int]:
    """The cheapest that should be enough by itself; failing that, the most gain for the money."""
    (_, count, width), weights = trial.failure.shape, view.episodes.weights
    sensitivity(tree, trial.memory, trial.failure, trial.weights, trial.times, True, trial.slopes)
    chosen, best = (_ABSENT, NOTHING), (-1, -np.inf, -np.inf)
    for i in range(count):
        duty = state.duty[e, i]
        for action in range(limits.cost.shape[1]):
            # Beside the repairs, there is leaving out one that was asked for.
            undoes = action == duty.needed and actions[i] >= rules.first_repair
            fits = (action >= rules.first_repair or undoes) and duty.permitted >> action & 1
            if not fits or action == actions[i] or trial.tried[i, action]:
                continue
            repair = action if action >= rules.first_repair else NOTHING
            _forecast(view, trial, e, i, repair)
            after, gain = trial.forecasts[i, repair], 0.0
            for time in range(END if prices.annual else START, END + 1):
                now = mean(trial.failure, (time * count + i) * width, weights, e)
                fall = 1 - mean(after, time * width, weights, e) / now if now > 0 else 0.0
                gain += trial.slopes[time, i] * (fall if time == END else -fall)
            extra = limits.cost[i, action] - limits.cost[i, actions[i]]
            if gain >= annual - limits.system_target:
                merit = 1, -extra, gain
            else:
                merit = 0, gain / max(extra, 1e-9), gain
            if merit > best:
                chosen, best = (i, action), merit
    return chosen
