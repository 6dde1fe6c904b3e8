"""A surprise as advice.json has it: what was recorded, how unlikely it is, and what to check."""

from typing import Any

from imp_gym.problem.codes import MONITORING
from imp_gym.problem.definition import Problem

from .recorded import Entry
from .surprises import (
    TOO_BAD,
    TOO_FEW,
    TOO_GOOD,
    TOO_LARGE,
    TOO_MANY,
    TOO_SMALL,
    TOO_THIN,
    Surprise,
)
from .wording import Dates, counted, listed

_TYPO, _UNRECORDED = "a typo", "a repair that was not recorded"
_SIZING, _CURVE = "a sizing error that is too small", "a detection curve that is too good"
_TOO_SLOW = "a model of deterioration that is too slow"
_TOO_FAST = "a model of deterioration that is too fast"
_CAUSES = {
    TOO_SMALL: [_TYPO, _UNRECORDED, _SIZING],
    TOO_LARGE: [_TYPO, _SIZING, _TOO_SLOW],
    TOO_GOOD: [_TYPO, _UNRECORDED, _CURVE],
    TOO_BAD: [_TYPO, _CURVE, _TOO_SLOW],
    TOO_FEW: [_CURVE, "repairs that were not recorded", _TOO_FAST],
    TOO_MANY: [_TOO_SLOW, "false calls", "a method that is better than its detection curve"],
}
_GAUGE, _AS_BUILT = (
    "a thickness_error_mm that is too small",
    "a wall that was not built as thickness_mm says",
)
_SAME_DAY = "a reading of the new wall on the day of its repair, which needs the next day's date"
_CAUSES_OF_A_THICKNESS = {
    TOO_SMALL: [_TYPO, _GAUGE, _AS_BUILT, _TOO_SLOW],
    TOO_LARGE: [_TYPO, _UNRECORDED, _SAME_DAY, _GAUGE, _AS_BUILT],
    TOO_THIN: [_TOO_SLOW, _AS_BUILT, "a gauge that reads too low"],
}
_INSPECTORS = "inspectors' errors that the method's 'reports' leave out"
_DEGREES = {TOO_SMALL: "small", TOO_LARGE: "large", TOO_GOOD: "good", TOO_BAD: "bad"}


def described(surprise: Surprise, problem: Problem, dates: Dates) -> dict[str, Any]:
    records = [entry.record for entry in (*surprise.contradicted, *surprise.entries)]
    last, table = records[-1], problem.actions
    method = "monitoring" if last.action == MONITORING else table.names[last.action]
    reads_thickness = table.reads_thickness[last.component, last.action]
    causes = (_CAUSES | _CAUSES_OF_A_THICKNESS if reads_thickness else _CAUSES)[surprise.kind]
    if table.gives_rating[last.component, last.action]:
        causes = [_INSPECTORS if "detection curve" in cause else cause for cause in causes]
    if surprise.kind in _DEGREES:
        what = (
            f"'{problem.names[last.component]}': {_shown(surprise.entries[0], problem, dates)} is "
            f"too {_DEGREES[surprise.kind]} for the model"
        )
        if earlier := [_shown(entry, problem, dates) for entry in surprise.contradicted]:
            what += f", and contradicts {listed(earlier, quoted=False)}"
    elif surprise.kind == TOO_THIN:
        what = (
            f"'{method}' reads thinner walls than the model expects, in {surprise.found} of "
            f"{counted(round(2 * surprise.expected), 'reading')}"
        )
    else:
        what = (
            f"'{method}' made {counted(surprise.found, 'finding')} where the model expects "
            f"{surprise.expected:.3g}"
        )
        if surprise.kind == TOO_FEW:
            what += f", so its {counted(len(records), 'clean result')} earn no credit"
    chance = f"{surprise.probability:.1e}" if surprise.probability > 1e-12 else "under 1e-12"
    return {
        "kind": surprise.kind,
        "method": method,
        "components": list(dict.fromkeys(problem.names[record.component] for record in records)),
        "rows": list(dict.fromkeys(record.row.label for record in records)),
        "probability": surprise.probability,
        "causes": causes,
        "message": f"{what} (chance {chance}). Likely causes: {'; '.join(causes)}",
    }


def _shown(entry: Entry, problem: Problem, dates: Dates) -> str:
    record, table = entry.record, problem.actions
    outcome = table.components[record.component].outcomes[record.action][record.outcome]
    what = f"the outcome '{outcome}'"
    if table.reads_thickness[record.component, record.action]:
        what = f"the remaining wall of {record.size_mm:g} mm"
    elif record.size_mm:
        what = f"the reading of {record.size_mm:g} mm"
    elif table.gives_rating[record.component, record.action]:
        what = f"the rating {outcome}"
    return f"{what} ({record.row.label}, {dates.of_record(record)})"
