"""Records that the model rules out: which row it is, why, and what to do."""

from ..errors import InputError
from ..inference.continuous import ImpossibleFinding
from ..problem.definition import Problem
from .ratings import is_rating, share_a_scale
from .yearly import Record

_ALLOW_ERRORS = "allow for inspectors' errors with a matrix as the method's 'reports'"


def record_of(error: ImpossibleFinding, records: list[Record]) -> Record:
    own = [r for r in records if r.component == error.component and not r.is_repair]
    return [record for record in own if record.latest_time == error.time][-1]


def refusal(record: Record, records: list[Record], model: Problem) -> InputError:
    what = f"the finding {_finding(record, model)} on '{model.names[record.component]}'"
    if is_rating(record, model):
        what = f"the rating {_finding(record, model)} of '{model.names[record.component]}'"
    cause = _cause(record, _previous(record, records), model)
    return record.row.error(f"impossible observation: {what} ({record.when}) {cause}")


def _previous(record: Record, records: list[Record]) -> Record | None:
    own = [r for r in records if r.component == record.component]
    own.sort(key=lambda r: (r.latest_time, r.is_repair))
    at = own.index(record)
    return own[at - 1] if at else None


def _cause(record: Record, previous: Record | None, model: Problem) -> str:
    if previous is None:
        return (
            "cannot occur at that age under the spec's model. Correct the row, add a row for an "
            "earlier repair if there was one, or check the model and the date of installation"
        )
    other = f"{previous.row.label} ({previous.when})"
    if previous.is_repair:
        return (
            f"cannot occur so soon after the repair of {other}. Correct the rows or their dates, "
            "or change what the spec says that this repair leaves"
        )
    earlier = f"the {_finding(previous, model)} of {other}"
    if not share_a_scale(previous, record, model) or previous.outcome == record.outcome:
        return (
            f"cannot follow {earlier} under the spec's model. Correct the wrong row, add a row "
            "for the repair if there was one, or let the spec's method err"
        )
    if record.outcome < previous.outcome:
        return (
            f"is better than {earlier}, with no repair between them: add a row for the repair if "
            f"there was one, correct the wrong rating, or {_ALLOW_ERRORS}"
        )
    return (
        f"fell from {earlier} faster than the spec's model allows, in which a rating moves only "
        "at each anniversary of the installation or of a repair. Correct the wrong rating or "
        f"date, leave out the earlier row, allow larger falls in 'matrices', or {_ALLOW_ERRORS}"
    )


def _finding(record: Record, model: Problem) -> str:
    outcome = model.actions.components[record.component].outcomes[record.action][record.outcome]
    return f"'{outcome}'" + f" of {record.size_mm:g} mm" * bool(record.size_mm)
