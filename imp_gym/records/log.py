"""All that a file of records says: by date for the continuous model, and by year for a filter."""

from dataclasses import dataclass

from ..continuous import ContinuousRisk, ImpossibleFinding
from ..errors import InputError
from ..files.calendar import Calendar
from ..history import History
from ..model import Model
from ..simulator import Batch, ImpossibleEvidence
from .dated import dated_events
from .ratings import rise_remedy, unexplained_rises
from .yearly import Record, moved_back, yearly_history


@dataclass(frozen=True)
class Log:
    """The methods refuse a record that the model holds impossible, and name its row."""

    model: Model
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
        history = yearly_history(records, self.years, self.model)
        if len(history):
            batch = Batch(self.model, 1)
            batch.observe()
            try:
                batch.replay(history)
            except ImpossibleEvidence as error:
                suspects = [
                    r for r in records if (r.step, r.component) == (error.step, error.component)
                ]
                raise self._impossible(suspects, f"{error}, after the rows before it") from None
        return history

    def risk(self) -> ContinuousRisk:
        try:
            return ContinuousRisk(self.model.spec, dated_events(self.records, self.model.size))
        except ImpossibleFinding as error:
            time, own = error.time, [r for r in self.records if r.component == error.component]
            suspects = [r for r in own if r.time == time] or [
                r for r in own if 0 <= time - r.step <= 1
            ]
            raise self._impossible(suspects, str(error)) from None

    def _impossible(self, suspects: list[Record], cause: str) -> InputError:
        rows = [record.row for record in suspects if not record.is_repair]
        for earlier, later in unexplained_rises(self.records, self.model):
            if later.row in rows:
                return later.row.error(f"impossible observation: {cause}. {rise_remedy(earlier)}")
        return rows[0].error(f"impossible observation: {cause}")
