"""`imp-gym evaluate`"""

from imp_gym.files.storage import read_json

from ..agent import AGENTS
from ..evaluation.costs import evaluate
from .baselines import load_baselines
from .job import Job
from .results import episode_count, report
from .sources import made_ready, subject_from


def main(job: Job) -> None:
    seed, subject = job.whole("seed", 0), subject_from(job)
    episodes, found = episode_count(job, subject.model), {}
    if subject.run and (subject.run / "result.json").exists():
        earlier = read_json(subject.run / "result.json")
        # Rules that were tuned under another accounting are not the best under this one.
        if earlier["accounting"] == subject.model.accounting:
            found = {k: v["parameters"] for k, v in earlier["baselines"].items() if k in AGENTS}
    names = job["baselines"]
    if names is None:
        names = [name for name in found or ["do_nothing"] if name != subject.name]
    rivals = load_baselines(names, subject.model, found, job["device"])
    folder = job.output_folder()
    made_ready(subject.policy, seed)
    baselines = {
        name: (rival, evaluate(made_ready(rival, seed), subject.model, episodes, seed))
        for name, rival in rivals.items()
    }
    result = evaluate(subject.policy, subject.model, episodes, seed)
    report(job, folder, subject, result, baselines, {})
