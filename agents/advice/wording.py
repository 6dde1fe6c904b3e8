"""Times, lists and rules in an owner's words."""

import re
from collections.abc import Sequence
from datetime import date

from imp_gym.files.calendar import Calendar
from imp_gym.plots.style import YearAxis
from imp_gym.records.yearly import Record

from ..agent import Agent
from ..rules.due_dates import Target
from ..rules.periodic import Interval
from ..rules.risk_index import RiskIndex

_MOST_LISTED = 8


class Dates:
    """In the calendar if the start of service is known, and else in years of service."""

    def __init__(self, calendar: Calendar, now: float) -> None:
        self._calendar, self._start = calendar, calendar.start
        start = self._start
        origin = start.year + (start - date(start.year, 1, 1)).days / 365.25 if start else 0.0
        self.axis = YearAxis(origin, now)

    def day(self, time: float) -> str | None:
        return self._calendar.date_of_time(time).isoformat() if self._start else None

    def moment(self, time: float) -> str:
        return self.day(time) or f"{round(time, 2):g} years"

    def year(self, step: int) -> str:
        """A year of service, such as 2026/27."""
        if not self._start:
            return f"year {step + self._calendar.first_year}"
        first = self._start.year + step
        return str(first) if self.axis.origin % 1 == 0 else f"{first}/{(first + 1) % 100:02}"

    def of_record(self, record: Record) -> str:
        gives_a_year = record.time is None or re.fullmatch(r"\d{1,4}", record.row.text("year"))
        return self.year(record.step) if gives_a_year else self.moment(record.latest_time)

    def years(self, first: int, stop: int) -> str:
        return " to ".join(dict.fromkeys((self.year(first), self.year(stop - 1))))


def probability(value: float) -> str:
    return f"{value:.2e}" if value else "0"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def listed(names: Sequence[str], quoted: bool = True) -> str:
    shown = [f"'{name}'" if quoted else name for name in names[:_MOST_LISTED]]
    return ", ".join(shown) + f" and {len(names) - len(shown)} more" * (len(names) > len(shown))


def rule_in_words(agent: Agent, dates: Dates, step: int) -> str | None:
    """What a rule does from that year on. None for any other agent."""
    if isinstance(agent, Target):
        ahead = counted(agent.rule["interval"] or 1, "year")
        return (
            f"inspect each component before it would pass its target, looking {ahead} ahead, "
            "and repair what is found"
        )
    if isinstance(agent, RiskIndex):
        own = agent.settings
        return (
            f"repair where a year's risk is over {own['repair_above']:g} times the repair's cost, "
            f"and else inspect where it is over {own['inspect_above']:g} times the inspection's"
        )
    if not isinstance(agent, Interval):
        return None
    model, rule, names = agent.model, agent.rule, agent.model.actions.names
    steps = agent.regular_steps(step)
    method = f" by {names[agent.programme.choices['method']]}" * (
        len(model.actions.inspections) > 1
    )
    which = (
        "every component"
        if rule["count"] >= model.reachable.sum()
        else f"the {rule['count']} most at risk"
    )
    parts = []
    if len(steps) == 1:
        parts.append(f"inspect {which}{method} once, in {dates.year(steps[0])}")
    elif len(steps):
        parts.append(
            f"inspect {which}{method} every {counted(rule['interval'], 'year')} "
            f"from {dates.year(steps[0])}"
        )
    if (threshold := rule.get("threshold") or 1) < 1:
        too = " also" * bool(parts)
        parts.append(
            f"inspect {which}{too} when the system's annual failure probability "
            f"would pass {threshold:g}"
        )
    if not parts:
        parts.append("never inspect" + ", except as the limits require" * bool(model.limits))
    if (repairs := agent.programme.parameters.get("repair")) is not None:
        after = {name: [f for f in repairs if repairs[f] == name] for name in repairs.values()}
        parts += [
            f"do '{name}' after {' or '.join(map(repr, findings))}"
            for name, findings in after.items()
        ] or ["never repair"]
    elif parts != ["never inspect"] and (model.actions.outcome_count > 1).any():
        deeper = rule.get("repair_threshold_mm")
        parts.append("repair what is found" + (f" deeper than {deeper:g} mm" if deeper else ""))
    if wall_loss := agent.programme.wall_loss:
        parts.append(
            "repair a wall once its probability of having failed within a year passes "
            f"{wall_loss.probability(model):g}"
        )
    if agent.name == "worst_first":
        parts.append("spend the budget on the worst first")
    return "; ".join(parts)
