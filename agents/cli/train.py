"""`imp-gym train`"""

import shutil
import sys
from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from imp_gym import InputError, Model
from imp_gym.errors import real_number
from imp_gym.files.storage import write_json
from imp_gym.plots.costs import learning_figure
from imp_gym.plots.style import save

from ..agent import AGENTS, Agent, make_agent, restored
from ..checkpoints import read_checkpoint
from ..evaluation.costs import Evaluation, evaluate
from ..resources.cores import core_count
from .baselines import default_baselines, load_baselines, parameters_of
from .figures import FIGURES
from .job import Job, for_shell
from .paths import run_record
from .progress import RunMonitor
from .results import episode_count, report
from .rule_worker import Task, rule_worker
from .sources import LEARNERS, Subject, agent_from, made_ready
from .structures import model_from

_MAY_CHANGE = ("resume", "out", "overwrite", "device", "threads", "checkpoint_seconds", "episodes")
_FILES = (
    "result.json",
    "progress.json",
    "best.pt",
    "last.pt",
    "sb3_model.zip",
    "events.out.tfevents.*",
)


def main(job: Job) -> None:
    resuming = job["resume"] is not None
    if resuming:
        job, record = _earlier_run(job)
        model = Model(record["spec"], job["env"]["accounting"])
    else:
        model = model_from(job["env"])
        record = {
            "config": job.config,
            "given": job.given,
            "spec": model.spec.as_data(),
            "found": {},
        }
    agent, episodes = agent_from(job, model), episode_count(job, model)
    every = real_number("checkpoint_seconds", job["checkpoint_seconds"], 0)
    names = job["baselines"]
    if names is None:
        names = [name for name in default_baselines(model) if name != agent.name]
    rivals = load_baselines(names, model, record["found"], job["device"])

    folder = _resumed_folder(job) if resuming else _emptied(job.output_folder())
    if (last := folder / "last.pt").exists():
        checkpoint = read_checkpoint(last)
        checkpoint.check_fits(model.spec, last)
        if agent.name in LEARNERS:
            agent = restored(checkpoint, model, job["device"])
    try:
        write_json(folder / "run.json", record)
        watch = f"watch with `tensorboard --logdir {for_shell(folder)}`"
        print(f"{model.spec.name}: training on device {agent.device}; {watch}", flush=True)
        levels: dict[str, float] = {}
        scored: dict[str, tuple[Any, Evaluation]] = {}

        def note(name: str, rival: Any, found: Evaluation) -> None:
            record["found"][name] = parameters_of(rival)
            write_json(folder / "run.json", record)
            scored[name], levels[name] = (rival, found), found.cost.mean

        def receive(name: str, parameters: dict[str, Any], found: Evaluation) -> None:
            note(name, make_agent(name, model, **parameters), found)

        def score(names: Iterable[str]) -> None:
            for name in names:
                rival = made_ready(rivals[name], job["seed"])
                note(name, rival, evaluate(rival, model, episodes, job["seed"]))

        aside = {name: record["found"].get(name, {}) for name in _for_a_spare_core(agent, rivals)}
        score(name for name in rivals if name not in aside)
        task = Task(model, aside, job["seed"], episodes, job.config.get("threads", 1))
        with RunMonitor(agent, folder, levels, every) as monitor:
            with rule_worker(task, receive) if aside else nullcontext():
                agent.learn(job["seed"], monitor)
                monitor.save()
                more = {"training_seconds": round(monitor.seconds, 1)}
                result = evaluate(agent, model, episodes, job["seed"])
            score(name for name in rivals if name not in scored)
        baselines = {name: scored[name] for name in rivals}
        if monitor.curve:
            unit = "training episodes" if agent.name in LEARNERS else "stage of the search"
            save(learning_figure(monitor.curve, levels, unit), folder / "learning_curve.png")
        agent.write_extras(folder)
        report(job, folder, Subject(agent.name, agent, model), result, baselines, more)
    except KeyboardInterrupt:
        print(f"\nTo go on: imp-gym train resume={for_shell(folder)}", file=sys.stderr)
        raise


def _for_a_spare_core(agent: Agent, rivals: dict[str, Any]) -> list[str]:
    """The rules to search while a learner trains. The static filter uses every core itself."""
    if agent.name not in LEARNERS or agent.model.spec.filter != "chain" or core_count() == 1:
        return []
    return [name for name, rival in rivals.items() if name in AGENTS and rival.has_open_parameters]


def _earlier_run(job: Job) -> tuple[Job, dict[str, Any]]:
    folder = job.path("resume")
    record = run_record(folder)
    if record["config"]["env"]["name"] == "zayas":
        record["config"]["env"].setdefault("version", 0)
    for key in job.given:
        if key not in _MAY_CHANGE and _option(job.config, key) != _option(record["config"], key):
            raise InputError(
                f"resume: the run in {folder} has {key}={_option(record['config'], key)}, "
                f"not {job.given[key]}"
            )
    if (folder / "result.json").exists():
        raise InputError(f"resume: the run in {folder} is already finished")
    changes = {key: job[key] for key in _MAY_CHANGE if key in job.given}
    given = record["given"] | {"out": job.given.get("out", str(folder))}
    config = job.config | record["config"] | {"out": str(folder), "overwrite": False} | changes
    return replace(job, config=config, given=given), record


def _option(config: Any, key: str) -> Any:
    for part in key.split("."):
        config = config.get(part) if isinstance(config, dict) else None
    return config["name"] if isinstance(config, dict) and "name" in config else config


def _resumed_folder(job: Job) -> Path:
    earlier = job.path("resume")
    if job.path("out").resolve() == earlier.resolve():
        return earlier
    folder = _emptied(job.output_folder())
    for path in (path for pattern in _FILES for path in earlier.glob(pattern)):
        shutil.copy(path, folder)
    return folder


def _emptied(folder: Path) -> Path:
    """The folder, cleared of what an overwritten run left, which could pass for the new run's."""
    if (folder / "run.json").exists() or (folder / "result.json").exists():
        for pattern in (*_FILES, *(f"{name}.png" for name in FIGURES)):
            for path in folder.glob(pattern):
                path.unlink()
    elif any((folder / name).exists() for name in ("best.pt", "last.pt", "progress.json")):
        raise InputError(f"out: {folder} holds checkpoints but no run; choose another out=")
    return folder
