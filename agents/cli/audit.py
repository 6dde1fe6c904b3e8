"""`imp-gym audit`"""

import numpy as np

from imp_gym import InputError
from imp_gym.memory import check_memory
from imp_gym.plots.life import audit_figure
from imp_gym.plots.style import save
from imp_gym.storage import write_json

from ..agent import make_agent
from ..audit import TOLERANCE, audit
from ..evaluation import Estimate
from ..policies import shipped_run
from ..tables import format_table
from .job import Job
from .progress import ProgressBar
from .results import episode_count
from .sources import Subject, made_ready, model_from, subject_from

_ADVICE = "More bins, or 'filter: static', bring them closer."
_VERDICTS = {
    "agrees": f"The filter's risk is within {TOLERANCE:.0%} of the counted one.",
    "overstates": f"The filter overstates the risk, which errs on the safe side. {_ADVICE}",
    "understates": f"The filter UNDERSTATES the risk: do not rely on it. {_ADVICE}",
    "inconclusive": "Too few failures were counted to tell; raise episodes=.",
    "rules_out_real_outcomes": f"The filter ruled out outcomes that really occurred. {_ADVICE}",
}


def main(job: Job) -> None:
    seed, subject = job.whole("seed", 0), _subject(job)
    model, episodes = subject.model, episode_count(job, subject.model, 20, 100_000)
    check_memory(
        f"an audit of {episodes:,} lives", 40 * episodes * model.horizon, "lower episodes="
    )
    folder, policy = job.output_folder(), made_ready(subject.policy, seed)
    with ProgressBar("auditing", leave=False) as bar:
        found = audit(policy, model, episodes, seed, bar)
    if found.ruled_out > episodes - 2:
        raise InputError(f"in every life, {_VERDICTS[found.verdict].lower()}")

    series = {"System failure probability": found.system, "Failed components": found.components}
    curves = {
        title: (*values.mean(1), values[1].std(0) / np.sqrt(values.shape[1]))
        for title, values in series.items()
    }
    save(audit_figure(curves), folder / "audit.png")
    figures = {
        "risk": found.risk,
        "final_system_failure_probability": found.system[..., -1],
        "final_failed_components": found.components[..., -1],
    }
    estimates = {
        name: [Estimate.of(side.astype(float)) for side in pair] for name, pair in figures.items()
    }
    summary = {
        name: {"filter": believed._asdict(), "counted": counted._asdict()}
        for name, (believed, counted) in estimates.items()
    }
    write_json(
        folder / "audit.json",
        {
            **summary,
            "excess_risk": found.excess._asdict(),
            "verdict": found.verdict,
            "lives_with_a_failure": found.failed_lives,
            "lives_ruled_out": found.ruled_out,
            "structure": model.spec.name,
            "accounting": model.accounting,
            "agent": subject.name,
            "episodes": episodes,
            "seed": seed,
        },
    )
    print(f"{model.spec.name} under {subject.name}, {episodes:,} hidden lives")
    rows = [
        [name.replace("_", " "), *(f"{mean:.4g} ± {error:.2g}" for mean, error in pair)]
        for name, pair in estimates.items()
    ]
    print(format_table(["", "filter", "counted"], rows))
    print(f"A component failed in {found.failed_lives:,} lives. {_VERDICTS[found.verdict]}")
    print(f"Written to {folder}")


def _subject(job: Job) -> Subject:
    """With no agent named and none shipped, the priority rule."""
    if job["run"] is None and job["policy"] is None and not job.mentions("agent"):
        model = model_from(job["env"])
        if shipped_run(model) is None:
            return Subject("priority", make_agent("priority", model), model)
    return subject_from(job)
