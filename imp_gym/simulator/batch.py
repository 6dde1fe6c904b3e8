"""Many episodes of one structure, stepped together."""

import os
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, whole_number
from ..kernels.accounting import AccountingScratch, Ledger, advance_and_settle
from ..kernels.arrays import NOBODY, STATUS, BeforeFindings, Episodes, Findings, Rules, Year
from ..kernels.draws import draw_factor_states
from ..kernels.lanes import aligned_zeros, padded
from ..kernels.limit_arrays import Enforcement
from ..kernels.rows import beyond_limits
from ..kernels.system import EXPECTED_FAILURES
from ..model import Model
from ..problem.codes import NOTHING, UNSEEN
from ..problem.history import History
from ..problem.memory import SMALLEST_USEFUL_BATCH, check_memory
from ..problem.prices import COST_PARTS, RISK
from ..problem.year import Observed, observed_in, sources_of
from ..reliability.system import System
from .checks import ImpossibleFindings, checked_actions
from .enforcer import Enforcer

_NO_ROUNDS = np.zeros((0, 0, 0), np.int8)
_DRAWN = Observed(_NO_ROUNDS, _NO_ROUNDS, np.zeros((0, 0, 0)), np.zeros((0, 0), np.int8))
_NO_ACTIONS = np.zeros((0, 0), np.int64)
_NO_FINDINGS = Findings(0.0, 0.0, np.int8(NOTHING), np.int8(UNSEEN), 0.0)  # type: ignore[arg-type]
_CACHE_BYTES = 30_000_000
_LARGEST_BATCH = 1024
_WORTH_A_THREAD_MICROSECONDS = 100


class Start(NamedTuple):
    """A state to reset to: a batch of one, and what it observed last."""

    batch: "Batch"
    year: Year


class _Shares(NamedTuple):
    """`System.shares`, and what they were computed from."""

    failure: np.ndarray
    weights: np.ndarray
    shares: np.ndarray


def batch_size(model: Model) -> int:
    """As many episodes as stay in the CPU's cache."""
    fitting = _CACHE_BYTES // model.backend.bytes_per_episode
    return int(np.clip(fitting, SMALLEST_USEFUL_BATCH, _LARGEST_BATCH))


@lru_cache(maxsize=4)
def _workers(process: int, count: int) -> ThreadPoolExecutor:
    """Keyed by process, since a forked child inherits none of its parent's threads."""
    return ThreadPoolExecutor(count, thread_name_prefix="imp-gym")


class Batch:
    """`reset` and `step` return a `Year`; `findings` holds the rest of the last one."""

    def __init__(self, model: Model, size: int, threads: int = 1) -> None:
        self.model, self.size = model, whole_number("num_envs", size, 1)
        self.threads = whole_number("threads", threads, 1, 1024)
        per_episode = model.backend.bytes_per_episode + 8 * model.layout.size
        check_memory(f"a batch of {size:,} episodes", size * per_episode, "use a smaller batch")
        size, count, prior = self.size, model.size, model.hierarchy.weights
        width = padded(len(prior)) if len(prior) > 1 else 1
        self._episodes = Episodes(
            status=np.zeros(size, STATUS),
            age=np.zeros((size, count), np.int32),
            weights=aligned_zeros((size, width)),
            failure=aligned_zeros((size, count, width)),
        )
        status, self._episodes.weights[:, : len(prior)] = self._episodes.status, prior
        status["ruled_out_by"], status["survival"], status["repair_threshold_mm"] = (
            NOBODY,
            1,
            np.nan,
        )
        self._beliefs = model.backend.new_beliefs(self._episodes)
        self._rules = _rules(model)
        self._before_findings = BeforeFindings(
            weights=aligned_zeros((size, width)),
            start=aligned_zeros((size, count, width)),
            end=aligned_zeros((size, count, width)),
        )
        self.findings = Findings(*(np.full((size, count), blank) for blank in _NO_FINDINGS))
        self._accounting_scratch = [
            AccountingScratch(model.system.memory(), *np.zeros((3, size + 1), np.int64))
            for _ in range(self.threads)
        ]
        each = -(-size // self.threads)
        self._scratch = [model.backend.new_scratch(each) for _ in range(self.threads)]
        self._enforcer, self._permitted = None, np.zeros((size, count), np.int64)
        if model.limits:
            self._enforcer = Enforcer(model, self._rules, self._episodes, self.threads)
        forecast_end = self._enforcer.system_at_years_end if self._enforcer else np.zeros((0, 2))
        enforced = self._enforcer.system_as_enforced if self._enforcer else np.zeros((0, 2, 2))
        self._ledger = Ledger._make(
            [*np.zeros((2, size, count, 1)), *np.zeros((3, size, 2)), forecast_end, enforced]
        )
        self._everyone = np.arange(size)
        self._new: Start | None = None
        self._shares: _Shares | None = None
        self._further_findings = np.zeros(count, int)

    @property
    def years(self) -> np.ndarray:
        """[episode]: how many years each has gone through."""
        return self._episodes.status["year"]

    @property
    def survival(self) -> np.ndarray:
        """[episode]: the chance that no collapse has ended the episode."""
        return self._episodes.status["survival"]

    @property
    def ruled_out(self) -> np.ndarray:
        """[episode]: whether it was given a finding that the model holds impossible."""
        return self._episodes.status["ruled_out_by"] != NOBODY

    @property
    def factor_weights(self) -> np.ndarray:
        """[episode, factor state]: given all findings."""
        return self._episodes.weights[:, : len(self.model.hierarchy.weights)]

    @property
    def factor_grid_exhausted(self) -> np.ndarray:
        """[episode]: whether the findings have taken the factors to their grid's edge, or between
        its nodes. Failure probabilities may then be far too low."""
        exhausted = np.zeros(self.size, bool)
        if limits := self.model.grid_limits:
            beyond_limits(self._episodes.weights, *limits, exhausted)
        return exhausted

    @property
    def failure_by_factor(self) -> np.ndarray:
        """[episode, component, factor state]: now."""
        return self._episodes.failure[..., : len(self.model.hierarchy.weights)]

    @property
    def enforcement(self) -> Enforcement | None:
        """What the limits did in the last step, if there are any."""
        return self._enforcer.report if self._enforcer else None

    def action_masks(self) -> np.ndarray:
        """[episode, component, action]: whether it would be carried out if asked for."""
        table = self.model.actions
        masks = np.tile(table.allowed, (self.size, 1, 1))
        if self._enforcer:
            masks = self._enforcer.action_masks()
        masks[~self._installed()] = np.arange(len(table)) == NOTHING
        return masks

    def _installed(self) -> np.ndarray:
        return self.years[:, None] >= self.model.actions.first_step

    def new_year(self) -> Year:
        each = self.size, self.model.size
        return Year(
            observation=np.empty((self.size, self.model.layout.size), np.float32),
            action=np.empty(each, np.int8),
            inspection=np.empty(each, np.int8),
            failure=np.empty(each),
            annual_failure=np.empty(each),
            system_failure=np.empty(self.size),
            costs=np.empty((self.size, len(COST_PARTS))),
            reward=np.empty(self.size),
        )

    def reset(
        self,
        seeds: np.ndarray,
        start: Start | None = None,
        rows: np.ndarray | None = None,
        year: Year | None = None,
        repair_threshold_mm: float | None = None,
        factor_states: np.ndarray | None = None,
    ) -> Year:
        """Begin new episodes in `rows` (default: all), and write those rows of `year`."""
        if start is None:
            start = self._new = self._new or _new_structure(self.model)
        rows = self._everyone if rows is None else rows
        year = year or self.new_year()
        where = slice(None) if len(rows) == self.size else rows
        mine, theirs = (*self._episodes, *year), (*start.batch._episodes, *start.year)
        for target, source in zip(mine, theirs, strict=True):
            target[where] = source[0]
        for target, blank in zip(self.findings, _NO_FINDINGS, strict=True):
            target[where] = blank
        self.model.backend.copy_beliefs(start.batch._beliefs, self._beliefs, rows)
        if self._enforcer and start.batch._enforcer:
            self._enforcer.reset(where, start.batch._enforcer)
        if factor_states is None:
            factor_states = np.empty(len(rows), np.int64)
            draw_factor_states(seeds, start.batch.factor_weights[0].cumsum(), factor_states)
        status = self._episodes.status
        status["seed"][where], status["factor_state"][where] = seeds, factor_states
        if repair_threshold_mm is not None:
            status["repair_threshold_mm"][where] = repair_threshold_mm
        return year

    def checked(self, actions: Any, shape: tuple[int, ...]) -> np.ndarray:
        """Actions of the given shape, as `step` takes them."""
        return checked_actions(self.model.actions, actions, shape)

    def carried_out(self, actions: np.ndarray) -> np.ndarray:
        """What a step would make of `checked` actions, under the limits too."""
        permitted = self.model.actions.carried_out(actions)
        if self._enforcer:
            self._enforcer.enforce(self._filter(0), 0, self._everyone, actions, permitted)
        return permitted * self._installed()

    def step(
        self,
        actions: np.ndarray,
        rows: np.ndarray | None = None,
        observed: Observed = _DRAWN,
    ) -> Year:
        """One year of `checked` actions. The result is valid in `rows` only.

        Findings are drawn, unless `observed[round, episode, component]` gives them. Then the
        actions are facts too, and no limit changes them.
        """
        rows = self._everyone if rows is None else rows
        year = self.new_year()
        limited = observed is _DRAWN
        if observed is not _DRAWN:
            pairs = zip(observed, _DRAWN, strict=True)
            observed = Observed(*(np.array(part, like.dtype, order="C") for part, like in pairs))
        slow = self.model.backend.microseconds_per_year > _WORTH_A_THREAD_MICROSECONDS
        threads = min(self.threads, len(rows) // (1 if slow else 8))
        if threads <= 1:
            self._run(0, rows, actions, observed, year, limited)
            return year
        bounds = [len(rows) * thread // threads for thread in range(threads + 1)]
        pool = _workers(os.getpid(), self.threads - 1)
        others = [
            pool.submit(
                self._run, t, rows[bounds[t] : bounds[t + 1]], actions, observed, year, limited
            )
            for t in range(1, threads)
        ]
        self._run(0, rows[: bounds[1]], actions, observed, year, limited)
        for other in others:
            other.result()
        return year

    def _run(
        self,
        thread: int,
        rows: np.ndarray,
        actions: np.ndarray,
        observed: Observed,
        year: Year,
        limited: bool = False,
    ) -> None:
        model = self.model
        state = (
            self._rules,
            model.layout.offsets,
            self._episodes,
            self._before_findings,
            self.findings,
        )
        beliefs, enforcer, moved = self._filter(thread), self._enforcer, len(actions) > 0
        if enforcer and limited:
            enforcer.enforce(beliefs, thread, rows, actions, self._permitted)
            actions = self._permitted
        elif enforcer:
            enforcer.system_as_enforced[rows] = np.nan
        space = self._ledger, self._accounting_scratch[thread]
        prices = model.prices, model.system.tree
        advance_and_settle(*beliefs, *prices, *state, *space, observed, rows, actions, year)
        if enforcer:
            if moved:
                enforcer.record(self.findings, observed, rows, year)
            enforcer.review(beliefs, thread, rows, year)

    def _filter(self, thread: int) -> tuple[Any, Any, Any]:
        return self.model.backend.tables, self._beliefs, self._scratch[thread]

    def observed(self, year: Year) -> Observed:
        """The findings that the last step drew, for another batch to be given."""
        found, sources = self.findings, sources_of(self.model.actions, year.action)
        outcomes = np.array([year.inspection, found.monitoring])
        sizes = np.array([found.size_mm, found.monitoring_size_mm])
        return Observed(sources, outcomes, sizes, found.follow_up)

    def observe(self) -> Year:
        """Of new structures, before their first year."""
        year = self.new_year()
        year.action[:], year.inspection[:] = NOTHING, UNSEEN
        self._run(0, self._everyone, _NO_ACTIONS, _DRAWN, year)
        return year

    def replay(self, history: History) -> Year:
        """Take a batch of one through the years of a non-empty, `completed` history."""
        np.add.at(self._further_findings, [entry.component for entry in history.further], 1)
        if self._further_findings.max() > (most := self.model.backend.most_further_findings):
            raise InputError(
                f"history: component '{self.model.names[self._further_findings.argmax()]}' has "
                f"more than {most} inspections beyond one a year, which is the filter's limit"
            )
        for step in range(len(history)):
            observed = Observed(*(part[..., None, :] for part in observed_in(history, step)))
            year = self.step(history.actions[step : step + 1], observed=observed)
            if self.ruled_out[0]:
                culprit = int(self._episodes.status["ruled_out_by"][0])
                raise ImpossibleFindings(self.model, int(self.years[0]) - 1, culprit)
        return year

    def component_rewards(self, actions: np.ndarray) -> np.ndarray:
        """Of the step that carried these out: minus each component's costs and part in the risk.

        That part is the year's risk less what it would be if the component could not fail.
        """
        system, prices, (weights, start, end) = (
            self.model.system,
            self.model.prices,
            self._before_findings,
        )
        if prices.published and weights.shape[1] > 1:
            end, start = (np.einsum("eig,eg->ei", p, weights)[..., None] for p in (end, start))
            weights = weights[:, :1]
        risk = system.shares(end, weights)
        if prices.downtime:
            risk *= self._next_years_weight()[:, None]
        elif not prices.annual:
            earlier, self._shares = self._shares, _Shares(end.copy(), weights.copy(), risk)
            risk = risk - _shares_after(earlier, system, start, weights)
        inspection, repair = prices.own_costs(actions, self.findings.follow_up)
        status = self._episodes.status[:, None]
        spent = (inspection + repair) * status["survival"]
        return -(spent + prices.failure * risk * status["survival_before"])

    def forecast_reward(self, year: Year) -> np.ndarray:
        """The last step's reward, with any downtime charged to the year that causes it.

        That is the next year's risk, as expected before this year's findings. It leaves the best
        policy as it is, and spares a learner the findings' noise.
        """
        prices = self.model.prices
        if not prices.downtime:
            return year.reward
        coming = prices.failure * self._ledger.end[:, EXPECTED_FAILURES]
        return year.reward + year.costs[:, RISK] - self._next_years_weight() * coming

    def _next_years_weight(self) -> np.ndarray:
        return self.model.discount * (self.years < self.model.horizon)


def _shares_after(
    earlier: _Shares | None, system: System, failure: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Most years begin as the last one ended, and need no new sums."""
    if earlier is None:
        return system.shares(failure, weights)
    changed = (failure != earlier.failure).any((1, 2)) | (weights != earlier.weights).any(1)
    if changed.any():
        earlier.shares[changed] = system.shares(failure[changed], weights[changed])
    return earlier.shares


def _new_structure(model: Model) -> Start:
    batch = Batch(model, 1)
    return Start(batch, batch.observe())


def _rules(model: Model) -> Rules:
    table = model.actions
    for_repairs = [(0, 0), (0, len(table.repairs))]
    outcomes = np.pad(table.outcome_count, for_repairs)
    reads_thickness = np.pad(table.reads_thickness, for_repairs)
    return Rules(
        allowed=table.allowed,
        follow_up=table.follow_up,
        outcome_share=(outcomes > 0) / np.maximum(outcomes, 1),
        repair_threshold_mm=table.repair_threshold_mm,
        critical_share=np.nan_to_num(1 / model.critical_depth_mm),
        original_wall_mm=np.where(reads_thickness, model.original_wall_mm[:, None], 0.0),
        first_step=table.first_step,
        first_repair=table.repairs.start,
        last_first_step=int(table.first_step.max()),
        monitors=bool(table.monitored.any()),
        horizon=model.horizon,
    )
