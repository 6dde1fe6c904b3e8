"""`imp-gym advise`"""

import sys
from functools import partial
from typing import Self

from tqdm import tqdm

from imp_gym import InputError
from imp_gym.files.interrupts import check_interrupt
from imp_gym.files.provenance import note_read
from imp_gym.problem.definition import Problem

from ..advice import sheets
from ..advice.advising import Advice, AdviceOptions, Stages, advised
from ..advice.planning.sources import AgentSource
from ..advice.report import write_report
from ..advice.wording import probability
from ..agent import LEARNERS
from ..evaluation.tables import format_table
from ..policies import shipped_run
from .job import Job
from .sources import agent_from, stored_run
from .structures import spec_from

_IN_THE_TERMINAL = (
    *("component", "annual probability", "annual target", "cumulative probability"),
    *("due", "next action", "last finding"),
)


class _ShownStages(Stages):
    """One line on a terminal, and a line a stage in a log."""

    def __enter__(self) -> Self:
        self._line = tqdm(bar_format="{elapsed} {desc}", leave=False, disable=None)
        return self

    def __exit__(self, *error: object) -> None:
        self._line.close()

    def begin(self, stage: str) -> None:
        check_interrupt()
        self._stage = stage
        self._line.set_description_str(f"{stage} ...")
        if self._line.disable:
            print(f"{stage} ...", file=sys.stderr, flush=True)

    def progress(self, done: int, total: int, cost: float | None = None) -> None:
        check_interrupt()
        self._line.set_description_str(f"{self._stage} ... {done / total:.0%}")


def main(job: Job) -> None:
    given = {key: job[key] for key in AdviceOptions._fields}
    options = AdviceOptions(**given)._replace(
        records=None if job["records"] is None else job.path("records")
    )
    job.check_output_folder()
    with _ShownStages() as stages:
        advice = advised(partial(_subject, job), options, stages)
        stages.begin("writing the report")
        folder = job.path("out") if "out" in job.given else job.output_folder()
        write_report(folder, advice)
    print(*_summary(advice), sep="\n")
    print(f"Report: {folder / 'report.html'}\nSchedule: {folder / 'schedule.xlsx'}")


def _subject(job: Job) -> tuple[Problem, AgentSource | None]:
    if job["run"] is not None:
        checkpoint, path, model = stored_run(job, accounting="exact")
        note_read(path, path.read_bytes())
        name = f"the trained {checkpoint.agent} agent in {job['run']}"
        return model, AgentSource.stored(checkpoint, name, job["device"])
    problem, name = Problem(spec_from(job["env"]), job["env"]["accounting"]), job["agent"]["name"]
    if name not in LEARNERS:
        return problem, AgentSource(partial(agent_from, job), f"the {name} agent")
    if not job.mentions("agent"):
        return problem, None
    if name == "ddmac" and (folder := shipped_run(problem)):
        return problem, AgentSource.shipped(folder, job["device"])
    raise InputError(f"agent: '{name}' must be trained first; then pass run=DIR")


def _summary(advice: Advice) -> list[str]:
    data, dates = advice.data, advice.dates
    components, limits = sheets.components(advice).only(*_IN_THE_TERMINAL), sheets.limits(advice)
    now = dates.moment(data["now"])
    lines = [
        f"{data['structure']} as of {now}: plan for {dates.year(data['year'])}",
        format_table(list(components.columns), components.texts()),
        "",
        sheets.system_now(advice),
    ]
    for key in ("without_plan", "with_plan"):
        case = data["forecast"][key]
        final, cost = case["system_failure_probability"][-1], case["remaining_cost"]
        lines.append(
            f"{key.replace('_', ' the ').capitalize()}: {probability(final)} at the end of life, "
            f"remaining cost {cost['mean']:,.1f} ± {cost['stderr']:,.1f}"
        )
    lines += filter(None, [data["forecast"]["why_dearer"]])
    if data["numerical_error"] is not None:
        lines.append(f"The probabilities' numerical error is about {data['numerical_error']:.2%}.")
    lines += [f"Note: {sentence}." for sentence in data["basis"]["overridden_by_calibration"]]
    lines += [f"Warning: unused: {what}" for what in data["unused"]]
    lines += [f"Warning: {note}" for note in data["warnings"]]
    lines += [f"Surprise: {surprise['message']}." for surprise in data["surprises"]]
    if data["surprises"]:
        lines.append("Each probability is the highest of those with and without these records.")
    if limits.rows:
        lines += ["", format_table(list(limits.columns), limits.texts())]
    return [*lines, "", *sheets.decision(advice), f"The plan comes from {data['source']}."]
