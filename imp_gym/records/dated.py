"""From records to each component's events at their own times."""

import math
from collections import defaultdict

from ..inference.continuous import Finding, Repairing
from ..problem.events import Event
from .yearly import Record


def dated_events(records: list[Record], components: int) -> list[list[Event]]:
    """A record with a date counts on it, and one with a year alone as in a simulated year.

    A repair follows the findings of its date, and those of its year where either has no date.
    """
    by_year = defaultdict(list)
    for record in records:
        by_year[record.component, record.step].append(record)
    events: list[list[Event]] = [[] for _ in range(components)]
    for (i, step), group in sorted(by_year.items()):
        repair = next((record for record in group if record.is_repair), None)
        end = step + 1.0 if repair is None or repair.time is None else repair.time
        findings = [
            Finding(end if r.time is None else r.time, r.action, r.outcome, r.size_mm)
            for r in group
            if not r.is_repair
        ]
        events[i] += findings
        if repair and repair.time is not None:
            events[i].append(Repairing(repair.time, repair.action))
        elif repair and any(finding.source for finding in findings):
            last = max(finding.time for finding in findings if finding.source)
            events[i].append(Repairing(last, repair.action))
        elif repair:
            events[i].append(Repairing(math.nextafter(step, end), repair.action, restart=end))
    return events
