"""The advice as tables, for the terminal, the report and the workbook alike."""

from datetime import date
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from imp_gym.plots.episode import system_figure_name

from .advising import Advice
from .schedule_content import responses_in_words
from .wording import counted, listed, probability

PROBABILITY, AMOUNT, FIXED, SHARE = "{:.2e}", "{:.4g}", "{:.2f}", "{:.1%}"
_UNITS = {
    "_mm_per_year": "mm a year",
    "_per_mm": "per mm",
    "_per_year": "per year",
    "_mm": "mm",
    "_mpa": "MPa",
    "_years": "years",
}
_HEADINGS = {"rsr": "RSR without its member", "mean_ln_c": "mean ln C"}
_RATING_YEARS = (0, 2, 5, 10, 20)


class ReportTable(NamedTuple):
    """Cells are text, numbers, dates or None. Columns that are empty throughout are left out."""

    columns: dict[str, str]
    """Each heading, and the format of its numbers."""
    rows: list[list[Any]]

    @classmethod
    def of(cls, columns: dict[str, str], rows: list[list[Any]]) -> "ReportTable":
        used = [
            not rows or any(row[n] not in (None, "") for row in rows) for n in range(len(columns))
        ]
        kept = {name: columns[name] for name, is_used in zip(columns, used, strict=True) if is_used}
        return cls(
            kept, [[c for c, is_used in zip(row, used, strict=True) if is_used] for row in rows]
        )

    def texts(self) -> list[list[str]]:
        return [list(map(_text, row, self.columns.values())) for row in self.rows]

    def only(self, *headings: str) -> "ReportTable":
        at = {name: list(self.columns).index(name) for name in headings if name in self.columns}
        return ReportTable(
            {name: self.columns[name] for name in at},
            [[row[n] for n in at.values()] for row in self.rows],
        )


def _text(cell: Any, number_format: str) -> str:
    if isinstance(cell, float | int):
        return (
            "0"
            if cell == 0 and number_format == PROBABILITY
            else (number_format or "{}").format(cell)
        )
    return "" if cell is None else str(cell)


def _when(advice: Advice, time: float) -> date | str:
    day = advice.dates.day(time)
    return date.fromisoformat(day) if day else advice.dates.moment(time)


def _work(tasks: list[dict[str, Any]], advice: Advice) -> list[tuple[str, list[str]]]:
    """Each action in words, with its components."""
    table = advice.log.model.actions
    work = []
    for action in (*table.inspections, *table.repairs):
        name, verb = table.names[action], "repair" if action in table.repairs else "inspect"
        if components := [task["component"] for task in tasks if task["action"] == name]:
            work.append((verb if name == verb else f"{verb} ({name})", components))
    return work


def decision(advice: Advice) -> list[str]:
    """What to do, in a few sentences."""
    data, dates, sentences = advice.data, advice.dates, []
    campaigns, tasks = data["schedule"]["campaigns"], data["schedule"]["tasks"]
    present = [campaign for campaign in campaigns if campaign["at_once"]]
    if not present:
        sentences.append(f"No work is planned for {dates.year(data['year'])}.")
    for campaign in campaigns[: len(present) + 1]:
        own = [task for task in tasks if task["campaign"] == campaign["campaign"]]
        work = "; ".join(f"{what} {listed(names)}" for what, names in _work(own, advice))
        when = "At once" if campaign["at_once"] else f"By {dates.moment(campaign['time'])}"
        sentences.append(f"{when}: {work}.")
    if overdue := list(compress(data["components"], data["overdue"])):
        sentences.append(f"Overdue, and to be seen to first: {listed(overdue)}.")
    if len(campaigns) > len(present):
        total = sum(campaign["cost"] for campaign in campaigns)
        sentences.append(
            f"If nothing is found, the remaining life takes {counted(len(campaigns), 'campaign')}, "
            f"at a cost of {total:,.6g} in all, undiscounted."
        )
    if surprises := len(data["surprises"]):
        sentences.append(
            f"The records hold {counted(surprises, 'surprise')}: settle that before you sign."
        )
    return sentences


def system_now(advice: Advice) -> str:
    annual, now = (advice.data[f"system_{kind}failure_probability"] for kind in ("annual_", ""))
    name = system_figure_name(advice.log.model)
    return (
        f"The system's annual failure probability is {probability(annual)}, over the next twelve "
        f"months. In today's condition, its {name} is {probability(now)}."
    )


def limits(advice: Advice) -> ReportTable:
    word = {True: "PASS", False: "FAIL", None: "OPEN"}
    rows = [
        [
            each["limit"],
            each["value"],
            word[each["passes_now"]],
            word[each["passes_with_plan"]],
            each["detail"],
        ]
        for each in advice.data["limits"]
    ]
    return ReportTable.of(
        dict.fromkeys(("limit", "value", "now", "with the plan", "detail"), ""), rows
    )


def campaigns(advice: Advice) -> ReportTable:
    schedule, rows = advice.data["schedule"], []
    for campaign in schedule["campaigns"]:
        tasks = [task for task in schedule["tasks"] if task["campaign"] == campaign["campaign"]]
        work = "; ".join(f"{what}: {', '.join(names)}" for what, names in _work(tasks, advice))
        rows.append([campaign["campaign"], _when(advice, campaign["time"]), campaign["cost"], work])
    return ReportTable.of({"campaign": "", "held by": "", "cost": AMOUNT, "work": ""}, rows)


def tasks(advice: Advice) -> ReportTable:
    data = advice.data
    targets = dict(zip(data["components"], data["annual_target"], strict=True))
    columns = {
        "campaign": "",
        "held by": "",
        "component": "",
        "action": "",
        "cost": AMOUNT,
        "due": "",
        "why": "",
    }
    columns |= dict.fromkeys(
        ("annual probability before", "annual probability after", "annual target"), PROBABILITY
    )
    columns |= {"supposed": "", "if not": ""}
    rows = [
        [
            *(
                task["campaign"],
                _when(advice, task["time"]),
                task["component"],
                task["action"],
                task["cost"],
            ),
            "overdue" if task["overdue"] else _when(advice, task["due_time"]),
            *(
                task["reason"],
                task["annual_before"],
                task["annual_after"],
                targets[task["component"]],
            ),
            *_outcomes(advice, task),
        ]
        for task in data["schedule"]["tasks"]
    ]
    return ReportTable.of(columns, rows)


def _outcomes(advice: Advice, task: dict[str, Any]) -> tuple[str | None, str | None]:
    """What a task is supposed to show, and what follows if it shows something else."""
    table = advice.log.model.actions
    action, i = (
        table.names.index(task["action"]),
        advice.data["components"].index(task["component"]),
    )
    if action in table.repairs:
        return None, "not if a reading has led to its repair" if task["unless_repaired"] else None
    if reading := task["reading"]:
        chance = f" ({reading['probability_thinner']:.0%} chance)"
        response = responses_in_words(task["responses"], is_rating=False)
        return f"at least {reading['limit_mm']:g} mm left", response + chance
    is_rating = bool(table.gives_rating[i, action])
    supposed = f"rated {task['supposed']}" if is_rating else "nothing found"
    return task["supposed"] and supposed, responses_in_words(task["responses"], is_rating)


def components(advice: Advice) -> ReportTable:
    """Those that are overdue first, then by their next work, and then by risk."""
    data, plan, rows = advice.data, advice.assessment.plan, []
    failure, importance = data["component_failure_probability"], data["importance"]
    numbers = {each["time"]: each["campaign"] for each in data["schedule"]["campaigns"]}
    parts = plan.problem.spec.each_component
    for i, tasks in enumerate(plan.by_component(plan.tasks)):
        work, overdue = [task for task in tasks if task.time == tasks[0].time], data["overdue"][i]
        campaign = numbers[work[0].time] if work else None
        # Single precision, so that equal components tie and keep their order.
        order = not overdue, campaign or np.inf, -np.float32(failure[i] * importance[i])
        due = "overdue" if overdue else _when(advice, min(t.due for t in work)) if work else None
        actions = ", then ".join(data["action_names"][task.action] for task in work)
        cells = [data["components"][i], parts[i].member, data["annual_failure_probability"][i]]
        cells += [data["annual_target"][i], failure[i], importance[i], due, actions, campaign]
        rows.append((order, [*cells, data["last_finding"][i]]))
    columns = {"component": "", "member": ""}
    columns |= dict.fromkeys(
        ("annual probability", "annual target", "cumulative probability", "importance"), PROBABILITY
    )
    columns |= dict.fromkeys(("due", "next action", "campaign", "last finding"), "")
    return ReportTable.of(columns, [cells for _, cells in sorted(rows, key=lambda row: row[0])])


def if_found(advice: Advice) -> ReportTable:
    data, plan, rows = advice.data, advice.assessment.plan, []
    for own, found in zip(plan.by_component(plan.tasks), data["schedule"]["if_found"], strict=True):
        if found:
            name, method = data["components"][own[0].component], data["action_names"][own[0].action]
            rows.append((own[0].time, [name, _when(advice, own[0].time), method, *found.values()]))
    columns = {"component": "", "inspected by": "", "method": "", "chance of a finding": SHARE}
    columns |= {"annual probability then": PROBABILITY, "what follows": ""}
    return ReportTable.of(columns, [cells for _, cells in sorted(rows, key=lambda row: row[0])])


def ratings(advice: Advice) -> ReportTable:
    """If nothing more is done."""
    times, rated = advice.assessment.plan.times, advice.data["ratings"]
    states = list(dict.fromkeys(state for each in rated for state in each["states"]))
    shown = sorted({min(n, len(times) - 1) for n in _RATING_YEARS})
    rows = [
        [
            each["component"],
            _when(advice, times[n]),
            *map(dict(zip(each["states"], each["without_plan"][n], strict=True)).get, states),
        ]
        for each in rated
        for n in shown
    ]
    return ReportTable.of(
        {"component": "", "on": ""} | {f"rated {state}": SHARE for state in states}, rows
    )


def work(advice: Advice) -> ReportTable:
    """Means over the simulated futures."""
    data, first = advice.data, advice.log.model.spec.first_year
    columns = {"year": "", "mean spending": FIXED} | {
        f"number of '{name}'": FIXED for name in data["action_names"][1:]
    }
    rows = [
        [advice.dates.year(y["year"] - first), y["spending"], *y["actions"].values()]
        for y in data["work"]
    ]
    return ReportTable.of(columns, rows)


def budget(advice: Advice) -> ReportTable:
    columns = {"period": ""} | dict.fromkeys(
        ("budget", "spent so far", "planned", "overrun", "expected with findings"), "{:,.1f}"
    )
    columns["chance of an overrun"] = SHARE
    return ReportTable.of(columns, [list(period.values()) for period in advice.data["budget"]])


def surprises(advice: Advice) -> ReportTable:
    rows = [[", ".join(each["rows"]), each["message"]] for each in advice.data["surprises"]]
    return ReportTable.of({"records": "", "surprise": ""}, rows)


def parameters(advice: Advice) -> ReportTable:
    """Each law has its own, and a component's cell is empty where its law has none."""
    described = advice.data["basis"]["parameters"]
    keys = dict.fromkeys(key for each in described for key in each)
    rows = [[each.get(key) for key in keys] for each in described]
    is_number = [
        any(isinstance(cell, int | float) for cell in column) for column in zip(*rows, strict=True)
    ]
    columns = {
        _heading(key): "{:,.6g}" * number for key, number in zip(keys, is_number, strict=True)
    }
    return ReportTable.of(columns, rows)


def _heading(key: str) -> str:
    """'mean_stress_mpa' becomes 'mean stress (MPa)'."""
    for ending, unit in _UNITS.items():
        if key.endswith(ending):
            return f"{key.removesuffix(ending).replace('_', ' ')} ({unit})"
    return _HEADINGS.get(key, key.replace("_", " "))


def records(advice: Advice) -> ReportTable:
    columns = dict.fromkeys(("from", "when", "component", "action", "outcome"), "")
    columns["size (mm)"] = AMOUNT
    if advice.log.model.actions.reads_thickness.any():
        columns["remaining wall (mm)"] = AMOUNT
    rows = [list(each.values())[: len(columns)] for each in advice.data["basis"]["records"]]
    return ReportTable.of(columns, rows)


def provenance(advice: Advice) -> ReportTable:
    data, basis = advice.data, advice.data["basis"]
    error = data["numerical_error"]
    rows = [
        ["structure", data["structure"]],
        ["state as of", advice.dates.moment(data["now"])],
        ["plan", data["source"]],
        [
            "probabilities",
            "the model's own, at the records' own dates"
            if error is not None
            else "a filter's, by whole years",
        ],
        [
            "numerical error",
            "not estimated"
            if error is None
            else f"{error:.2%}: the largest change of a probability above 1e-7 "
            "in the last refinement",
        ],
        *(["calibration", sentence] for sentence in basis["overridden_by_calibration"]),
        ["program", f"imp-gym {basis['version']}, seed {data['seed']}"],
        *([f"SHA-256 of {each['name']}", each["sha256"]] for each in basis["files"]),
        ["SHA-256 of the spec as read", basis["spec_sha256"]],
    ]
    return ReportTable.of({"item": "", "value": ""}, rows)
