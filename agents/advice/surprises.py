"""The test of the records: which of them the model can hardly have produced."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr, bdtrc, ndtr, ndtri

from imp_gym.inference.continuous import ContinuousRisk, Events, Finding, Repairing
from imp_gym.inference.continuous.predictive import Prediction, Predictor
from imp_gym.problem.codes import CLEAN, DETECTED
from imp_gym.records.log import Log

from .plan import Doubts
from .recorded import Entry

#: What was surprising about one record, and about all of a method's.
TOO_GOOD, TOO_BAD, TOO_SMALL, TOO_LARGE = "too good", "too bad", "too small", "too large"
TOO_FEW, TOO_MANY, TOO_THIN = "too few", "too many", "too thin"
#: Our choice: the chance of each kind of false alarm in a whole structure, shared by its records.
_FALSE_ALARM = 0.001
#: A deep crack that seems to have slowed loses nearly all its risk, so that test gets the most.
_FALSE_ALARM_OF_DEEP_CRACKS, _DEEP_MM = 0.03, 3.0
#: After a reading that may be of a through crack, no slowing is left to see.
_NEARLY_THROUGH = 0.85
#: The same for a method's number of findings.
_FALSE_ALARM_OF_A_METHOD = 1e-4
#: One wild reading is a surprise by itself, and says little of the method's others.
_LARGEST_SCORE = 3.0
#: Of a component's ways to read its doubtful records, so many of the worst are followed.
_WORST_VERSIONS = 3


class Surprise(NamedTuple):
    kind: str
    probability: float
    """Of something at least as extreme."""
    entries: list[Entry]
    """The record, or the method's records that are in doubt."""
    contradicted: tuple[Entry, ...] = ()
    """Earlier records of the same damage, without which it would be no surprise."""
    expected: float = 0.0
    """The method's number of findings, beside `found`."""
    found: int = 0


class _Trial(NamedTuple):
    """One inspection, for the count of its method's findings."""

    entry: Entry
    chance: float
    found: bool


def tested(log: Log, entries: list[Entry]) -> tuple[list[Surprise], Doubts]:
    """Refuses records that cannot be at all, unless a measured size may be the cause."""
    blank = ContinuousRisk(log.model.spec)
    judge = _Judge(blank, log, entries)
    surprises = [surprise for entry in entries if (surprise := judge.judged(entry))]
    surprises += filter(None, (judge.counted(trials) for trials in judge.trials.values()))
    surprises += filter(None, map(_too_thin, judge.thickness_scores.values()))
    return surprises, _Versions(blank, judge.predictor, log, entries, surprises).doubts()


def _too_thin(readings: list[tuple[Entry, float]]) -> Surprise | None:
    """A method's thickness readings, each with its normal score given all before it."""
    scores = np.array([score for _, score in readings]).clip(-_LARGEST_SCORE, _LARGEST_SCORE)
    tail = float(ndtr(scores.sum() / np.sqrt(len(scores))))
    if tail >= _FALSE_ALARM_OF_A_METHOD:
        return None
    thin = [entry for entry, score in readings if score < 0]
    return Surprise(TOO_THIN, tail, thin, (), len(readings) / 2, len(thin))


class _Judge:
    """Takes the entries in order. One that surprises is kept from the later ones' judgement."""

    def __init__(self, risk: ContinuousRisk, log: Log, entries: list[Entry]) -> None:
        self._table = log.model.actions
        findings = [entry.event for entry in entries if isinstance(entry.event, Finding)]
        sizes = sum(finding.size_mm > 0 for finding in findings)
        among = dict.fromkeys((TOO_GOOD, TOO_BAD), len(findings))
        among |= dict.fromkeys((TOO_SMALL, TOO_LARGE), sizes)
        self._levels = {kind: _FALSE_ALARM / max(among[kind], 1) for kind in among}
        self._measured_again = _readings_of_deep_cracks(entries, log.model.critical_depth_mm)
        self.predictor = Predictor(risk, self._table.outcome_count, len(findings))
        self._since_repair: dict[int, list[Entry]] = defaultdict(list)
        self.trials: dict[int, list[_Trial]] = defaultdict(list)
        self.thickness_scores: dict[int, list[tuple[Entry, float]]] = defaultdict(list)
        self._refuse_impossible(log, entries)

    def _refuse_impossible(self, log: Log, entries: list[Entry]) -> None:
        measured = {record.component for record in log.records if record.size_mm}
        impossible = {
            i
            for i, events in _events_by_component(entries).items()
            if i not in measured and not self.predictor.grid.is_possible(i, events)
        }
        if impossible:  # the log words the refusal
            replace(log, records=[r for r in log.records if r.component in impossible]).risk()

    def judged(self, entry: Entry) -> Surprise | None:
        i, event = entry.record.component, entry.event
        if isinstance(event, Repairing):
            self._since_repair[i] = []
        else:
            chances = self.predictor.chances(i, event)
            self._note_trial(entry, event, chances)
            if extreme := self._extreme(i, event, chances):
                return Surprise(*extreme, [entry], self._contradicted(i, event))
            self._since_repair[i].append(entry)
        self.predictor.take(i, (*self.predictor.events[i], event))
        return None

    def _extreme(self, i: int, finding: Finding, chances: Prediction) -> tuple[str, float] | None:
        tails = {
            TOO_GOOD: chances.outcomes[: finding.outcome + 1].sum(),
            TOO_BAD: chances.outcomes[finding.outcome :].sum(),
            TOO_SMALL: chances.smaller,
            TOO_LARGE: chances.larger,
        }
        levels = self._levels
        if (i, finding) in self._measured_again:
            levels = levels | {TOO_SMALL: _FALSE_ALARM_OF_DEEP_CRACKS / len(self._measured_again)}
        beyond = [kind for kind in tails if tails[kind] < levels[kind]]
        return (beyond[0], float(tails[beyond[0]])) if beyond else None

    def _contradicted(self, i: int, finding: Finding) -> tuple[Entry, ...]:
        earlier = self._since_repair[i]
        for suspects in ([entry for entry in earlier if entry.record.size_mm], earlier):
            dropped = [entry.event for entry in suspects]
            rest = tuple(event for event in self.predictor.events[i] if event not in dropped)
            if suspects and not self._extreme(i, finding, self.predictor.chances(i, finding, rest)):
                return tuple(suspects)
        return ()

    def _note_trial(self, entry: Entry, finding: Finding, chances: Prediction) -> None:
        """A rating is a finding if it is worse than the one before."""
        i, first_bad = entry.record.component, DETECTED
        if self._table.reads_thickness[i, finding.source]:
            self.thickness_scores[finding.source].append((entry, float(ndtri(chances.smaller))))
            return
        if self._table.gives_rating[i, finding.source]:
            earlier = [e.record for e in self._since_repair[i] if e.record.action == finding.source]
            if not earlier:
                return
            first_bad = earlier[-1].outcome + 1
        trial = _Trial(entry, chances.outcomes[first_bad:].sum(), finding.outcome >= first_bad)
        self.trials[finding.source].append(trial)

    def counted(self, trials: list[_Trial]) -> Surprise | None:
        """As a binomial count, which scatters more than one of unequal chances does."""
        expected, found = sum(t.chance for t in trials), sum(t.found for t in trials)
        mean = min(expected / len(trials), 1.0)
        if found and (tail := bdtrc(found - 1, len(trials), mean)) < _FALSE_ALARM_OF_A_METHOD:
            findings = [trial.entry for trial in trials if trial.found]
            return Surprise(TOO_MANY, float(tail), findings, (), float(expected), found)
        # Ratings that hold longer than expected are seen for what they are, and endanger nothing.
        clean = [
            entry
            for entry in (trial.entry for trial in trials if trial.entry.record.outcome == CLEAN)
            if not self._table.gives_rating[entry.record.component, entry.record.action]
        ]
        if clean and (tail := bdtr(found, len(trials), mean)) < _FALSE_ALARM_OF_A_METHOD:
            return Surprise(TOO_FEW, float(tail), clean, (), float(expected), found)
        return None


class _Versions:
    """The ways to read the records, with and without those in doubt."""

    def __init__(
        self,
        blank: ContinuousRisk,
        predictor: Predictor,
        log: Log,
        entries: list[Entry],
        surprises: list[Surprise],
    ) -> None:
        self._blank, self._predictor, self._log, self._surprises = blank, predictor, log, surprises
        self._recorded = _events_by_component(entries)
        single = [each for each in surprises if each.kind not in (TOO_FEW, TOO_MANY, TOO_THIN)]
        self._flagged = _events_by_component([each.entries[0] for each in single])
        self._contradicted = _events_by_component([e for s in single for e in s.contradicted])
        too_clean = [e for each in surprises if each.kind == TOO_FEW for e in each.entries]
        self._too_clean = _events_by_component(too_clean)

    def doubts(self) -> Doubts:
        affected = {*self._flagged, *self._too_clean}
        ranked = {i: self._worst_first(i) for i in affected}
        possible = self._predictor.grid.is_possible
        as_recorded = {i: ranked[i][0] for i in affected if not possible(i, self._recorded[i])}
        changes = [as_recorded, {i: self._keeping(i, ()) for i in affected}]
        for rank in reversed(range(_WORST_VERSIONS)):
            changes.append({i: own[min(rank, len(own) - 1)] for i, own in ranked.items()})
        first, *others = (self._recorded | change for change in changes)
        distinct = [each for n, each in enumerate(others) if each not in others[n + 1 :]]
        versions = [first, *(each for each in distinct[:-1] if each != first), distinct[-1]]
        if versions == [first, first]:
            versions = [first]
        risks = tuple(map(self._blank.given, versions))
        limits = self._log.model.limits
        targets = np.minimum(limits.target, limits.system_target) if limits else np.inf
        too_small = self._blank.too_few_samples(targets)  # which no repair mends
        exhausted = too_small | risks[-1].too_few_samples(targets)
        finds_too_much = any(each.kind in (TOO_MANY, TOO_THIN) for each in self._surprises)
        return Doubts(
            versions=risks,
            cracks=frozenset([*filter(self._is_present_crack, self._flagged), *exhausted]),
            methods=frozenset(
                s.entries[0].record.action for s in self._surprises if s.kind == TOO_FEW
            ),
            model_too_kind=finds_too_much or bool(too_small),
            too_few_samples=tuple(exhausted.values()),
        )

    def _doubtful(self, i: int) -> Events:
        groups = self._flagged, self._contradicted, self._too_clean
        return tuple(event for group in groups for event in group.get(i, ()))

    def _keeping(self, i: int, kept: Events) -> Events:
        dropped = set(self._doubtful(i)) - set(kept)
        return tuple(event for event in self._recorded[i] if event not in dropped)

    def _worst_first(self, i: int) -> list[Events]:
        """With none of its doubtful records, with all, with those of either side, and with one."""
        flagged, contradicted = self._flagged.get(i, ()), self._contradicted.get(i, ())
        if not flagged:
            return [self._keeping(i, ()), self._recorded[i]]
        kept = [(), self._doubtful(i), flagged, contradicted]
        kept += [(event,) for event in (*flagged, *contradicted)]
        ways = dict.fromkeys(self._keeping(i, each) for each in kept)
        possible = [way for way in ways if self._predictor.grid.is_possible(i, way)]
        return sorted(possible, key=lambda way: -self._predictor.failed(i, way, self._log.now + 1))

    def _is_present_crack(self, i: int) -> bool:
        events = self._recorded[i]
        since = events[events.index(self._flagged[i][-1]) :]
        repaired = any(isinstance(event, Repairing) for event in since)
        return not (repaired or self._predictor.grid.chain(i))


def _readings_of_deep_cracks(entries: list[Entry], wall_mm: np.ndarray) -> set[tuple[int, Finding]]:
    """Those that follow a deep reading of the same crack."""
    deep, readings = set(), set()
    for record, event in entries:
        if isinstance(event, Repairing):
            deep.discard(record.component)
        elif event.size_mm and event.outcome == DETECTED:
            if record.component in deep:
                readings.add((record.component, event))
            if event.size_mm > _NEARLY_THROUGH * wall_mm[record.component]:
                deep.discard(record.component)
            elif event.size_mm >= _DEEP_MM:
                deep.add(record.component)
    return readings


def _events_by_component(entries: list[Entry]) -> dict[int, Events]:
    events: dict[int, Events] = {}
    for record, event in entries:
        events[record.component] = (*events.get(record.component, ()), event)
    return events
