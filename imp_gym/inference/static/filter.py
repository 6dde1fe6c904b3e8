"""The filter over constant growth parameters (Bismut & Straub 2021), as the simulator uses it."""

import math

import numpy as np

from ...deterioration.law import Law
from ...deterioration.paris.law import Paris
from ...kernels import static, static_hotspot  # noqa: F401  (the first registers the steps)
from ...kernels import static_arrays as arrays
from ...kernels.arrays import Episodes
from ...kernels.lanes import LANES, aligned_zeros, padded
from ...kernels.static_arrays import StaticBeliefs, StaticScratch, Workspace, blank
from ...kernels.static_summaries import DEEPER
from ...problem.actions import ActionTable
from ...problem.codes import CLEAN
from ...problem.events import Finding, Timeline
from ...problem.observation import ObservationView, Outlook
from ...spec.structure import Spec
from ..binned_outlook import BinnedOutlook
from ..factors.hierarchy import Hierarchy
from .tables import Hotspot, TableBuilder, aligned_of

#: A hypothesis is forgotten once it needs so many failed repairs that it is as unlikely as this.
_FORGOTTEN = 1e-9
#: Findings on one crack beyond an inspection and monitoring in every year.
_FURTHER_FINDINGS = 120
#: Trajectories to be summed for the shared histories, which takes about a second.
_SHARING_WORK = 3e8
#: Findings of nothing, by source and age.
Clean = tuple[tuple[int, int], ...]
#: Fitted trajectories to keep for each hotspot of each episode, and the bounds on all of them.
_KEPT, _RING = 4000, (6 * arrays.MOST_FITTED, 24 * arrays.MOST_FITTED)
#: The size of the hash table that finds them again.
_RECALLED = 16_384


class StaticFilter:
    shows_outlook = True
    most_further_findings: float = _FURTHER_FINDINGS

    def __init__(
        self, spec: Spec, table: ActionTable, hierarchy: Hierarchy, published: bool
    ) -> None:
        built = TableBuilder(spec, table, hierarchy, published)
        self.tables, self.hotspots = built.packed, built.hotspots
        records, states = self.tables.hotspots, len(hierarchy.weights)
        self.states = int(records["bins"].max())
        self.width = padded(states) if states > 1 else 1
        self._prior = np.pad(hierarchy.weights, (0, self.width - states))
        self._hypotheses = self._hypothesis_count(spec.horizon_years)
        nodes = records["materials"] * records["rate_nodes"]
        self._nodes, self._joint = int(nodes.max()), int((nodes * records["depth_states"]).max())
        self._inherited = int((nodes * records["keeps_growth"]).max())
        self._inherited_joint = int(
            (nodes * records["depth_states"] * records["keeps_growth"]).max()
        )
        self.bytes_per_episode = len(records) * (
            sum(part.nbytes for part in self._blank_beliefs(1)) + 24 * self.width
        )
        self.microseconds_per_year = sum(
            _microseconds(hotspot, follow_up.any(), self._hypotheses)
            for hotspot, follow_up in zip(self.hotspots, table.follow_up, strict=True)
        )
        self._outlook = BinnedOutlook([hotspot.kind for hotspot in self.hotspots], table)
        self._new = self._blank_beliefs(len(records))
        self._new.hypotheses[:, 0] = arrays.FIRST, 0, 0, arrays.NEVER, 0, 1.0
        self._new_failure: np.ndarray | None = None

    @staticmethod
    def serves(law: Law) -> bool:
        return isinstance(law, Paris)

    def _hypothesis_count(self, horizon: int) -> int:
        repairs = self.tables.repairs[self.tables.repairs["success"] > 0]
        if not len(repairs) or (success := repairs["success"].min()) == 1:
            return 1
        in_a_row = min(math.ceil(math.log(_FORGOTTEN) / math.log(1 - success)), horizon) + 2
        # Repairs that keep different parameters also leave different pasts.
        effects = set(repairs["effect"].tolist())
        return in_a_row * (3 if len(effects) > 1 and min(effects) < arrays.UNRELATED else 1)

    def _blank_beliefs(self, count: int) -> StaticBeliefs:
        findings, each = 2 * self.tables.horizon + _FURTHER_FINDINGS, (count, self._hypotheses)
        parts = [
            ((count,), arrays.COUNTS),
            ((count, findings), arrays.FINDING),
            (each, arrays.HYPOTHESIS),
            ((count, self.width), np.float64),
            ((count, self.width), np.float64),
            ((*each, self._inherited_joint), np.float32),
            ((*each, self.width), np.float64),
            ((*each, self._inherited), np.float64),
        ]
        return blank(StaticBeliefs, parts)

    def new_beliefs(self, episodes: Episodes) -> StaticBeliefs:
        if self._new_failure is None:
            self._new_failure = self._tabulate()
        episodes.failure[:] = self._new_failure
        beliefs = self._blank_beliefs(episodes.age.size)
        self.copy_beliefs(self._new, beliefs, np.arange(len(episodes.age)))
        return beliefs

    def _tabulate(self) -> np.ndarray:
        """Share the commonest histories. Returns the new hotspots' failure [i, g]."""
        records, space, ages = self.tables.hotspots, self.new_scratch(1), self.tables.horizon + 1
        histories = self._commonest()
        shared_rows: list[int] = []
        rows = sum(ages - _last_age(findings) for own in histories.values() for findings in own)
        sums = aligned_zeros((rows + ages, arrays.FOUND + self.tables.sources.shape[1], self.width))
        size, before = padded(DEEPER + self.states), 2 * padded(len(self.tables.singles) // 2)
        singles = aligned_of(before + len(sums) * size * self.width, np.float32)
        singles[: len(self.tables.singles)] = self.tables.singles
        summaries = singles[before:].reshape(len(sums), size, self.width)
        failure, row = np.empty((len(records), self.width)), ages  # so that no number is negative
        numbered = records.copy()
        for i, twin in enumerate(records["previous_twin"].tolist()):
            if twin != arrays.ABSENT:
                failure[i], self._new.evidence[i] = failure[twin], self._new.evidence[twin]
                for field in ("shared", "shared_histories"):
                    numbered[field][i] = numbered[field][twin]
                continue
            beliefs = self._with_findings(i, ())
            static_hotspot.tabulate(self.tables, beliefs, space, i, sums[:1], summaries[:0])
            failure[i] = sums[0, arrays.FAILURE]
            self._new.evidence[i], first = beliefs.evidence[0], {}
            for findings in histories[i]:
                beliefs, age = self._with_findings(i, findings), _last_age(findings)
                own = slice(row, row + ages - age)
                static_hotspot.tabulate(self.tables, beliefs, space, i, sums[own], summaries[own])
                first[self._number(findings)], row = row - age, own.stop
            count = max(first, default=-1) + 1
            numbered["shared"][i], numbered["shared_histories"][i] = len(shared_rows), count
            shared_rows += [first.get(number, arrays.ABSENT) for number in range(count)]
        self.tables = self.tables._replace(
            hotspots=numbered,
            singles=singles,
            shared=sums,
            shared_rows=np.array(shared_rows, np.int64),
            shared_summaries=before,
            summary_size=size,
        )
        return failure

    def _commonest(self) -> dict[int, list[Clean]]:
        """For the first of each set of twins: all histories of as few clean findings as pays."""
        records, ages = self.tables.hotspots, self.tables.horizon + 1
        firsts = np.flatnonzero(records["previous_twin"] == arrays.ABSENT).tolist()
        chosen: dict[int, list[Clean]] = {i: [] for i in firsts}
        latest: dict[int, list[Clean]] = {i: [()] for i in firsts}
        work = 0.0
        for _ in range(3):
            for i, histories in latest.items():
                trajectories = (
                    self.hotspots[i].lattice.prior.astype(bool).sum() / records["refinement"][i]
                )
                rows = sum(ages - _last_age(findings) for findings in histories)
                work += rows * (self.width * trajectories * (ages + 40) + 20_000)
            if work > _SHARING_WORK:
                break
            for i, histories in latest.items():
                chosen[i] += histories
                latest[i] = [
                    (*findings, (source, age))
                    for findings in histories
                    for source in self.hotspots[i].kind.sources
                    for age in range(_last_age(findings) + 1, ages)
                ]
        return chosen

    def _number(self, findings: Clean) -> int:
        """As `kernels.static.condition` numbers a history."""
        number, sources = 0, self.tables.sources.shape[1]
        for source, age in findings:
            number = (number * sources + source) * (self.tables.horizon + 1) + age + 1
        return number

    def _with_findings(self, component: int, findings: Clean) -> StaticBeliefs:
        """The beliefs of one hotspot, at the age of its last finding."""
        beliefs = self._blank_beliefs(1)
        beliefs.hypotheses[0] = self._new.hypotheses[component]
        beliefs.counts[0] = _last_age(findings), len(findings), 0, 0, arrays.ABSENT, False
        for n, (source, age) in enumerate(findings):
            beliefs.findings[0, n] = 0.0, age, source, CLEAN
        return beliefs

    def copy_beliefs(self, source: StaticBeliefs, target: StaticBeliefs, rows: np.ndarray) -> None:
        count = len(self.hotspots)
        where, findings = rows[:, None] * count + np.arange(count), source.counts["findings"].max()
        target.counts[where], target.hypotheses[where] = source.counts, source.hypotheses
        target.evidence[where], target.rise[where] = source.evidence, source.rise
        target.findings[where, :findings] = source.findings[:, :findings]
        i, s = np.nonzero(source.hypotheses["link"] > arrays.FIRST)
        for name in ("past_by_node", "past_by_factor", "past_by_own_node") if len(i) else ():
            getattr(target, name)[where[:, i], s] = getattr(source, name)[i, s]

    def new_scratch(self, episodes: int) -> Workspace:
        records, horizon = self.tables.hotspots, self.tables.horizon
        by_rate = records["rate_states"] * records["depth_states"]
        longest = max(
            np.diff(h.trajectories.first_sound[[0, -1]], axis=0).max() for h in self.hotspots
        )
        line = max(longest, records["rate_nodes"].max(), records["depth_rows"].max(), 32)
        sizes = (
            self._joint,
            self._nodes,
            (records["materials"] * by_rate).max(),
            (records["material_states"] * by_rate).max(),
            max(records["trajectories"].max(), arrays.MOST_FITTED) + LANES,
            line + self.states + horizon + 2 * LANES,
        )
        parts: list = [((int(size),), np.float64) for size in sizes]
        parts += [((self._new.findings.shape[1] + 1,), np.int64)]
        ring = int(np.clip(_KEPT * episodes * len(records), *_RING))
        parts += [((ring,), arrays.FITTED), ((_RECALLED,), arrays.RECALL)]
        return Workspace(
            scratch=blank(StaticScratch, parts),
            spare=self._blank_beliefs(1),
            by_state=aligned_zeros((3, self.width)),
            summaries=np.zeros((len(records), padded(DEEPER + self.states))),
            merged=aligned_zeros((self._inherited_joint,)),
            inherited=np.zeros((self._hypotheses, self._inherited)),
            parents=np.zeros(self._hypotheses, bool),
        )

    def outlook(self, view: ObservationView) -> Outlook:
        return self._outlook(view)

    def smooth(self, component: int, timeline: Timeline, years: int) -> np.ndarray:
        first = int(timeline.installed)
        rows, sizes = _by_year(timeline, years)
        beliefs, space = self._with_findings(component, ()), self.new_scratch(1)
        out = np.zeros((max(years - first, 0) + 1, self.width))
        static_hotspot.smooth(self.tables, beliefs, space, component, rows, sizes, self._prior, out)
        return out[np.maximum(np.arange(years + 1) - first, 0), : self.tables.factor_states]


def _by_year(timeline: Timeline, years: int) -> tuple[np.ndarray, np.ndarray]:
    """Rows of (year since the installation, what happens, action, outcome), and their sizes."""
    rows, sizes = [], []
    for step, year in enumerate(range(int(timeline.installed), years)):
        events = [event for event in timeline.events if year < event.time <= year + 1]
        if not events or events[0].time == year + 1:  # else a planned repair takes the year
            rows.append((step, static_hotspot.GROWTH, 0, 0))
            sizes.append(0.0)
        for event in events:
            if isinstance(event, Finding):
                rows.append((step, static_hotspot.FINDING, event.source, event.outcome))
                sizes.append(event.size_mm)
            else:
                rows.append((step, static_hotspot.REPAIRING, event.action, 0))
                sizes.append(0.0)
    return np.array(rows, np.int64).reshape(-1, 4), np.array(sizes)


def _microseconds(hotspot: Hotspot, immediate_repair: bool, hypotheses: int) -> float:
    """A year's time, fitted to a rule that inspects a third of the hotspots every five years."""
    lattice, sources = hotspot.lattice, hotspot.kind.sources.values()
    nodes = (lattice.prior[:, :: lattice.refinement] > 0).sum()
    time = nodes * (0.03 + 0.0015 * hotspot.depth_ratio.shape[1])
    if any(source.measures_size for source in sources):
        # A crack that is left keeps its fitted trajectories.
        time *= 1.5 if immediate_repair else 14
    if hotspot.trajectories.assessed_failure is not None:
        time *= 3
    return float(time if hypotheses == 1 else 3 * time)


def _last_age(findings: Clean) -> int:
    return findings[-1][1] if findings else 0
