"""`imp-gym advise`"""

from functools import partial

from imp_gym import InputError, Model
from imp_gym.files.provenance import note_read

from ..advice import sheets
from ..advice.advising import Advice, Adviser, Options, advised
from ..advice.report import write_report
from ..advice.wording import probability
from ..agent import LEARNERS
from ..policies import shipped_run
from ..tables import format_table
from .job import Job
from .progress import ProgressBar
from .sources import agent_from, stored_run
from .structures import model_from

_IN_THE_TERMINAL = (
    *("component", "annual probability", "annual target", "cumulative probability"),
    *("due", "next action", "last finding"),
)


def main(job: Job) -> None:
    given = {key: job[key] for key in Options._fields}
    options = Options(**given)._replace(
        records=None if job["records"] is None else job.path("records")
    )
    job.check_output_folder()
    with ProgressBar("searching a rule", leave=False) as bar:
        advice = advised(partial(_subject, job), options, bar)
    folder = job.output_folder()
    write_report(folder, advice)
    print(*_summary(advice), sep="\n")
    print(f"Report: {folder / 'report.html'}\nSchedule: {folder / 'schedule.xlsx'}")


def _subject(job: Job) -> tuple[Model, Adviser | None]:
    if job["run"] is not None:
        checkpoint, path, model = stored_run(job, accounting="exact")
        note_read(path, path.read_bytes())
        return model, Adviser.stored(
            checkpoint, f"the trained {checkpoint.agent} agent in {job['run']}"
        )
    model, name = model_from(job["env"]), job["agent"]["name"]
    if name not in LEARNERS:
        return model, Adviser(partial(agent_from, job), f"the {name} agent")
    if not job.mentions("agent"):
        return model, None
    if name == "ddmac" and (folder := shipped_run(model)):
        return model, Adviser.shipped(folder)
    raise InputError(f"agent: '{name}' must be trained first; then pass run=DIR")


def _summary(advice: Advice) -> list[str]:
    data, dates = advice.data, advice.dates
    kind = "annual" if data["risk"].startswith("annual") else "cumulative"
    components, limits = sheets.components(advice).only(*_IN_THE_TERMINAL), sheets.limits(advice)
    system, now = data["system_failure_probability"], dates.moment(data["now"])
    lines = [
        f"{data['structure']} as of {now}: plan for {dates.year(data['year'])}",
        format_table(list(components.columns), components.texts()),
        f"\nThe system's {kind} failure probability is {probability(system)}.",
    ]
    for key in ("without_plan", "with_plan"):
        case = data["forecast"][key]
        final, cost = case["system_failure_probability"][-1], case["remaining_cost"]
        lines.append(
            f"{key.replace('_', ' the ').capitalize()}: {probability(final)} at the end of life, "
            f"remaining cost {cost['mean']:,.1f} ± {cost['stderr']:,.1f}"
        )
    if data["numerical_error"] is not None:
        lines.append(f"The probabilities' numerical error is about {data['numerical_error']:.2%}.")
    lines += [f"Warning: unused: {what}" for what in data["unused"]]
    lines += [f"Warning: {note}" for note in data["warnings"]]
    if limits.rows:
        lines += ["", format_table(list(limits.columns), limits.texts())]
    return [*lines, "", *sheets.decision(advice), f"The plan comes from {data['source']}."]
