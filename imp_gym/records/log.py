"""All that a file of records says: by date for the continuous model, and by year for a filter."""

from dataclasses import dataclass

from ..files.calendar import Calendar
from ..files.problems import Problems
from ..inference.continuous import ContinuousRisk, ImpossibleFinding
from ..model import Model
from ..problem.definition import Problem
from ..problem.history import History
from ..simulator import Batch, ImpossibleFindings
from .dated import dated_events
from .impossible import record_of, refusal
from .ratings import is_rating
from .yearly import Record, dated_by_their_repairs, moved_back, records_by_year, yearly_history


@dataclass(frozen=True)
class Log:
    """The methods refuse the records that the model holds impossible, and name their rows."""

    model: Problem
    records: list[Record]
    now: float
    """Years since the start of service."""
    calendar: Calendar

    @property
    def years(self) -> int:
        """Completed years of service. A record in a component's first year completes that."""
        installed = self.model.actions.first_step
        return max([int(self.now), *(int(installed[r.component]) + 1 for r in self.records)])

    def history(self, cautious: bool = False) -> History:
        """Records count at the end of their year, or of the last one if theirs is not over.

        With `cautious`, all that have a date count at the start of their year, so that no crack
        gets less time to grow than it has had.
        """
        records = moved_back(self.records, 1 if cautious else self.years, self.model)
        checked_by_date = False
        while True:
            history = yearly_history(records, self.years, self.model)
            try:
                self._replay(history)
                return history
            except ImpossibleFindings as error:
                if not checked_by_date:
                    self.risk()
                    checked_by_date = True
                records = self._with_one_rating_less(records, error)

    def risk(self) -> ContinuousRisk:
        records = placed = dated_by_their_repairs(self.records)
        problems = Problems()
        while True:
            try:
                risk = ContinuousRisk(self.model.spec, dated_events(records, self.model.size))
                break
            except ImpossibleFinding as error:
                wrong = record_of(error, records)
                problems.add(refusal(wrong, placed, self.model), wrong.row.order)
                # Either row of a pair may be wrong, so neither is held against later ones.
                records = [r for r in records if not _is_finding_up_to(r, wrong)]
        problems.refuse()
        return risk

    def _replay(self, history: History) -> None:
        if len(history):
            model = self.model if isinstance(self.model, Model) else Model(self.model.spec)
            batch = Batch(model, 1)
            batch.observe()
            batch.replay(history)

    def _with_one_rating_less(
        self, records: list[Record], error: ImpossibleFindings
    ) -> list[Record]:
        """Whole years can bring ratings closer together than their dates are. The latest holds."""
        findings = [
            record
            for (step, component), year in sorted(records_by_year(records, self.model).items())
            if component == error.component and step <= error.step
            for record in sorted(year, key=lambda record: record.latest_time)
            if not record.is_repair
        ]
        if len(findings) < 2 or not is_rating(findings[-2], self.model):
            raise refusal(findings[-1], records, self.model) from None
        return [record for record in records if record is not findings[-2]]


def _is_finding_up_to(record: Record, last: Record) -> bool:
    own = record.component == last.component and not record.is_repair
    return own and record.latest_time <= last.latest_time
