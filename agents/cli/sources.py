"""Where a command's structure and policy come from."""

import importlib
import importlib.util
import re
import sys
from inspect import signature
from pathlib import Path
from typing import Any, NamedTuple

from imp_gym import History, InputError, Model
from imp_gym.spec.loading import with_limits

from ..agent import LEARNERS, Agent, agent_class, make_agent, restored
from ..checkpoints import Checkpoint, read_checkpoint
from ..evaluation.sb3_models import Normalised, SavedModel, Statistics, as_trained
from ..policies import shipped_run
from .job import Job
from .paths import checkpoint_path
from .progress import ProgressBar
from .structures import limits_set, model_from, options_set


class Subject(NamedTuple):
    name: str
    policy: Any
    model: Model
    run: Path | None = None


def agent_from(job: Job, model: Model) -> Agent:
    name = job["agent"]["name"]
    offered = {"device": job.config.get("device", "cpu"), "seed": job.whole("seed", 0, 2**63 - 1)}
    wanted = {k: v for k, v in offered.items() if k in signature(agent_class(name)).parameters}
    options = job["agent"] if name in LEARNERS else options_set(job["agent"])
    return make_agent(name, model, **wanted | {k: v for k, v in options.items() if k != "name"})


def stored_run(job: Job, accounting: str | None = None) -> tuple[Checkpoint, Path, Model]:
    """A run's checkpoint, its path and its model. A structure that is named must be the same."""
    if job.mentions("agent") or job.config.get("policy"):
        raise InputError("run: already fixes the agent; leave out agent= and policy=")
    path = checkpoint_path(job.path("run"))
    checkpoint = read_checkpoint(path)
    if "env.accounting" in job.given:
        accounting = job["env"]["accounting"]
    accounting = accounting or checkpoint.accounting
    if any(re.match(r"env($|\.(?!accounting|limits))", key) for key in job.given):
        model = model_from(job["env"] | {"accounting": accounting})
    else:
        model = Model(with_limits(checkpoint.spec, limits_set(job["env"])), accounting)
    checkpoint.check_fits(model.spec, path)
    return checkpoint, path, model


def subject_from(job: Job) -> Subject:
    """A run, the user's policy, a shipped policy, or a rule that may still need its search."""
    statistics = job.config.get("vec_normalize")
    if statistics is not None and not str(job["policy"]).endswith(".zip"):
        raise InputError("vec_normalize: is for an SB3 model, given as policy=MODEL.zip")
    if job["run"] is not None:
        checkpoint, path, model = stored_run(job)
        agent = restored(checkpoint, model, job["device"])
        return Subject(checkpoint.agent, agent, model, path.parent)
    model, name = model_from(job["env"]), job["agent"]["name"]
    if job["policy"] is not None:
        if job.mentions("agent"):
            raise InputError("policy: takes the place of agent=; give one of them")
        reference = str(job["policy"])
        return Subject(Path(reference).name, import_policy(reference, model, statistics), model)
    if name not in LEARNERS:
        return Subject(name, agent_from(job, model), model)
    folder = shipped_run(model) if name == "ddmac" else None
    if folder is None or any(key.startswith("agent.") for key in job.given):
        raise InputError(
            f"agent: no trained '{name}' is shipped for these options; train one and pass "
            "run=DIR, or choose a rule such as agent=priority"
        )
    return Subject(name, Agent.load(folder, model, job["device"]), model, folder)


def made_ready(policy: Any, seed: int, history: History | None = None) -> Any:
    if isinstance(policy, Agent) and policy.has_open_parameters:
        from ..advice.planning import search  # slow to import

        with ProgressBar(f"searching {policy.name}", leave=False) as bar:
            search(policy, seed, bar, history)
    return policy


def import_policy(reference: str, model: Model, statistics: Statistics = None) -> Any:
    """The policy that a reference names. This runs the user's code, as does an SB3 pickle."""
    if reference.endswith(".zip"):
        return _sb3_model(Path(reference), model, statistics)
    source, colon, name = reference.rpartition(":")
    if not colon:
        raise InputError(
            f"policy: '{reference}' is not FILE.py:FUNCTION, MODULE:FUNCTION or MODEL.zip"
        )
    path = Path(source) if source.endswith(".py") else None
    if path and not path.is_file():
        raise InputError(f"policy: {path} does not exist")
    sys.path.append(str(path.resolve().parent if path else Path.cwd()))
    try:
        if path:
            found = importlib.util.spec_from_file_location(f"imp_gym_policy_{path.stem}", path)
            assert found and found.loader
            module = sys.modules[found.name] = importlib.util.module_from_spec(found)
            found.loader.exec_module(module)
        else:
            module = importlib.import_module(source)
    except (ImportError, SyntaxError, ValueError) as error:
        raise InputError(f"policy: cannot import '{source}': {error}") from None
    if not hasattr(module, name):
        raise InputError(f"policy: '{source}' has no '{name}'")
    return getattr(module, name)


def _sb3_model(path: Path, model: Model, statistics: Statistics) -> Any:
    policy = as_trained(SavedModel(path), model, statistics=statistics)
    if isinstance(policy, Normalised) and policy.file:
        print(f"{path}: observations are normalised by {policy.file}")
    return policy
