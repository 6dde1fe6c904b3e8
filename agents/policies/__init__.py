"""Trained DDMAC policies for the presets. `make policies` rebuilds them."""

from pathlib import Path
from typing import Any

from imp_gym import InputError
from imp_gym.problem.definition import Problem

from ..agent import Agent, model_of
from ..checkpoints import shipped_spec, spec_difference

FOLDER = Path(__file__).parent


def shipped_run(model: Problem) -> Path | None:
    """The folder of the policy that was trained on exactly this structure."""
    for path in sorted(FOLDER.glob("*/best.pt")):
        if spec_difference(shipped_spec(path), model.spec) is None:
            return path.parent
    return None


def pretrained(env: Any, device: Any = "auto") -> Agent:
    """The shipped policy for an environment, its id, or a `Model`; `device` as in `Agent.load`."""
    model = model_of(env)
    if (folder := shipped_run(model)) is None:
        raise InputError(
            f"no policy is shipped for '{model.spec.name}' with these options; train one"
        )
    return Agent.load(folder, model, device)
