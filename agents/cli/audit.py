"""`imp-gym audit`"""

import numpy as np

from imp_gym import History, InputError, Model
from imp_gym.files.storage import write_json
from imp_gym.plots.episode import audit_figure
from imp_gym.plots.style import save
from imp_gym.problem.memory import check_memory
from imp_gym.records.reading import read_log

from ..advice.planning import untrained_agent
from ..evaluation.audit import TOLERANCE, Audit, Means, audit
from ..evaluation.tables import format_table
from ..policies import shipped_run
from .job import Job
from .progress import ProgressBar
from .sources import Subject, made_ready, subject_from
from .structures import model_from

_REMEDY = "Train on 'filter: static' under exact accounting, where the spec allows it."
_VERDICTS = {
    "agrees": f"The filter's risk is within {TOLERANCE:.0%} of the true one.",
    "overstates": f"The filter overstates the risk, which errs on the safe side. {_REMEDY}",
    "understates": f"The filter UNDERSTATES the risk: do not rely on it. {_REMEDY}",
    "inconclusive": "These lives are too few to tell; raise episodes=.",
    "rules_out_real_outcomes": f"The filter ruled out outcomes that really occurred. {_REMEDY}",
}
_COUNT_CHECKS = {
    "agrees": "which bears the true filter out",
    "disagrees": "which CONTRADICTS the true filter; check correlation.factors",
    "too_few_failures": "too few to check the true filter",
    "no_true_filter": "and this count is the truth, as no filter is exact for this spec",
}
#: Keys of audit.json, with the field of `AuditedEpisodes` and the label in the terminal.
_FIGURES = {
    "cost": ("cost", "discounted cost"),
    "risk": ("risk", "of which risk"),
    "final_system_failure_probability": ("system", "system failure probability in the last year"),
    "final_failed_components": ("components", "failed components at the end"),
}
_ANNUAL_FIGURES = {"collapse_probability": ("collapse", "probability of a collapse in any year")}


def main(job: Job) -> None:
    seed, subject = job.whole("seed", 0), _subject(job)
    model, history = subject.model, _history(job, subject.model)
    episodes = None if job["episodes"] is None else job.episodes(2)
    if episodes:
        check_memory(
            f"an audit of {episodes:,} lives", 150 * episodes * model.horizon, "lower episodes="
        )
    folder, policy = job.output_folder(), made_ready(subject.policy, seed, history)
    with ProgressBar("auditing", leave=False) as bar:
        found = audit(policy, model, episodes, seed, bar, history)
    sides = {"filter": found.judged.first, "true": found.judged.second}
    if history is None:
        sides["counted"] = found.counted.second
    listed = _FIGURES | (_ANNUAL_FIGURES if model.prices.annual else {})
    save(
        audit_figure(_curves(sides, model.prices.annual), len(history or ())), folder / "audit.png"
    )
    figures = {
        key: {side: means.estimate(field)._asdict() for side, means in sides.items()}
        for key, (field, _) in listed.items()
    }
    write_json(
        folder / "audit.json",
        {
            **figures,
            "true_cost": figures["cost"]["true"],
            "excess_risk": found.judged.excess.estimate("risk")._asdict(),
            "verdict": found.verdict,
            "count_check": found.count_check,
            "counted_lives": found.counted.second.episodes,
            "lives_with_a_failure": found.counted.failed_episodes,
            "lives_ruled_out": found.judged.ruled_out,
            "structure": model.spec.name,
            "accounting": model.accounting,
            "agent": subject.name,
            "year": len(history or ()),
            "episodes": found.judged.second.episodes + found.judged.ruled_out,
            "seed": seed,
        },
    )
    since = f" from the end of {len(history)} years" if history else ""
    print(f"{model.spec.name} under {subject.name}, {found.judged.second.episodes:,} lives{since}")
    print(_summary(found, sides, listed), f"Written to {folder}", sep="\n")


def _summary(found: Audit, sides: dict[str, Means], listed: dict[str, tuple[str, str]]) -> str:
    rows = [
        [label, *("{:.4g} ± {:.2g}".format(*means.estimate(field)) for means in sides.values())]
        for field, label in listed.values()
    ]
    return (
        f"{format_table(['', *sides], rows)}\n"
        f"The plan really costs {found.judged.second.estimate('cost')}. "
        f"{_VERDICTS[found.verdict]}\n"
        f"A component failed in {found.counted.failed_episodes:,} of "
        f"{found.counted.second.episodes:,} lives with hidden cracks, "
        f"{_COUNT_CHECKS[found.count_check]}."
    )


def _curves(
    sides: dict[str, Means], annual: bool
) -> dict[str, dict[str, tuple[np.ndarray, np.ndarray]]]:
    titles = {"System failure probability": "system", "Failed components": "components"}
    titles |= {"Probability of a collapse so far": "collapse"} if annual else {}
    return {
        title: {
            side: (getattr(means.mean, field), np.sqrt(getattr(means.variance, field)))
            for side, means in sides.items()
        }
        for title, field in titles.items()
    }


def _history(job: Job, model: Model) -> History | None:
    if job["records"] is None and job["year"] is None:
        return None
    path = None if job["records"] is None else job.path("records")
    history = read_log(path, model, job["year"], job["start"]).history(cautious=True)
    if len(history) == model.horizon:
        raise InputError(f"year: the horizon of {model.horizon} years is reached; none is left")
    return history if len(history) else None


def _subject(job: Job) -> Subject:
    """What to audit. With no agent named and none shipped, the rule that advice would take."""
    if job["run"] is None and job["policy"] is None and not job.mentions("agent"):
        model = model_from(job["env"])
        if shipped_run(model) is None:
            agent = untrained_agent(model)
            return Subject(agent.name, agent, model)
    return subject_from(job)
