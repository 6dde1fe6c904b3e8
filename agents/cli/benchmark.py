"""`imp-gym benchmark`"""

from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import redirect_stderr, redirect_stdout
from fnmatch import fnmatch
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from tqdm import tqdm

from imp_gym import InputError, Model
from imp_gym.errors import one_of, suggestion
from imp_gym.files.storage import read_json, write_json, write_text

from ..agent import Agent
from ..benchmark.scoreboard import scoreboard
from ..benchmark.settings import SETTINGS, SUITES, BenchmarkSetting
from ..evaluation.costs import evaluate
from ..resources.devices import split_device
from ..resources.threads import limited_threads
from . import train
from .job import Job
from .sources import agent_from
from .structures import model_from


def main(job: Job) -> None:
    settings, workers, folder = _chosen(job), job.whole("workers", 1, 1024), job.path("out")
    split_device(job["device"])
    agent_from(job, model_from(settings[0].env))  # bad options fail here, and not in a worker
    episodes = None if job["episodes"] is None else job.whole("episodes", 2)
    shared = {"agent": job["agent"], "seed": job["seed"], "episodes": episodes}
    record = folder / "benchmark.json"
    if record.exists() and read_json(record)["config"] != shared:
        raise InputError(f"out: {folder} holds a benchmark with other options; choose another out=")
    write_json(record, {"config": shared})

    open_ = [s for s in settings if job["overwrite"] or not (folder / s.name / "row.json").exists()]
    with ProcessPoolExecutor(workers, get_context("spawn"), max_tasks_per_child=1) as pool:
        options = shared, job["overwrite"], job["device"]
        rows = [pool.submit(_run_row, s, folder / s.name, *options) for s in open_]
        try:
            done = len(settings) - len(open_)
            for row in tqdm(as_completed(rows), "settings", len(settings), initial=done):
                row.result()
        finally:
            pool.shutdown(cancel_futures=True)
    paths = [folder / setting.name / "row.json" for setting in SETTINGS]
    finished = [read_json(path) for path in paths if path.exists()]
    write_json(folder / "scoreboard.json", {"rows": finished})
    write_text(folder / "scoreboard.md", scoreboard(finished))
    print(scoreboard(finished), f"Written to {folder / 'scoreboard.md'}", sep="\n")


def _chosen(job: Job) -> list[BenchmarkSetting]:
    suite = one_of("suite", job["suite"], ("all", *SUITES))
    settings = {setting.name: setting for setting in SETTINGS if suite in ("all", setting.suite)}
    only = job["only"] or "*"
    patterns = [str(pattern) for pattern in (only if isinstance(only, list) else [only])]
    for pattern in patterns:
        if not any(fnmatch(name, pattern) for name in settings):
            raise InputError(
                f"only: no setting matches '{pattern}'; {suggestion(pattern, settings)}"
            )
    return [s for name, s in settings.items() if any(fnmatch(name, p) for p in patterns)]


def _run_row(
    setting: BenchmarkSetting, folder: Path, shared: dict[str, Any], overwrite: bool, device: str
) -> None:
    config = shared | {
        "env": setting.env,
        "out": str(folder),
        "overwrite": overwrite,
        "resume": str(folder) if (folder / "run.json").exists() and not overwrite else None,
        "baselines": list(setting.baselines),
        "episodes": shared["episodes"] or setting.episodes,
        "device": device,
        "checkpoint_seconds": 20,
    }
    folder.mkdir(exist_ok=True)
    with (folder / "log.txt").open("a", encoding="utf-8") as log, limited_threads(1):
        if overwrite or not (folder / "result.json").exists():
            with redirect_stdout(log), redirect_stderr(log):
                # A resumed run keeps its device, unless another counts as given.
                given = {"out": str(folder)} | ({"device": device} if config["resume"] else {})
                train.main(Job(config, given))
        result = read_json(folder / "result.json")
        row = {key: result[key] for key in ("cost", "baselines", "episodes", "training_seconds")}
        row |= {key: getattr(setting, key) for key in ("env", "learned", "heuristic", "sarsop")}
        row["details"] = result["details"]
        if setting.env["accounting"] == "published":
            agent = Agent.load(folder, device=device)
            exact = evaluate(agent, Model(agent.model.spec), result["episodes"], result["seed"])
            row |= {"imp_marl_learned": setting.learned, "imp_marl_heuristic": setting.heuristic}
            row["cost_under_exact"] = exact.cost._asdict()
    write_json(folder / "row.json", {"name": setting.name, "suite": setting.suite, **row})
