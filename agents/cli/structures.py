"""From the `env` options to a structure."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import imp_gym
from imp_gym.errors import one_of
from imp_gym.spec.presets import preset
from imp_gym.spec.structure import ACCOUNTINGS

from ..checkpoints import read_checkpoint
from .job import Job
from .paths import checkpoint_path

if TYPE_CHECKING:
    from imp_gym import Model, Spec


def options_set(group: dict[str, Any], *skipped: str) -> dict[str, Any]:
    return {k: v for k, v in group.items() if v is not None and k not in ("name", *skipped)}


def spec_from(env: dict[str, Any]) -> "Spec":
    one_of("accounting", env["accounting"], ACCOUNTINGS)
    return preset(env["name"], limits=limits_set(env), **options_set(env, "accounting", "limits"))


def model_from(env: dict[str, Any]) -> "Model":
    return imp_gym.Model(spec_from(env), env["accounting"])


def limits_set(env: dict[str, Any]) -> Any:
    def pruned(value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        return {
            k: v for k, v in zip(value, map(pruned, value.values()), strict=True) if v is not None
        } or None

    return pruned(env.get("limits"))


def with_version_of_runs(job: Job) -> Job:
    """`env=zayas` means version 0 beside a run of that version, unless the user says otherwise."""
    env, baselines = job.config.get("env", {}), job.config.get("baselines") or []
    if env.get("name") != "zayas" or "env.version" in job.given:
        return job
    named = [job.config.get("run"), *(baselines if isinstance(baselines, list) else [baselines])]
    paths = [Path(str(name)).expanduser() for name in named if name is not None]
    for path in paths:
        if os.path.exists(path / "best.pt") or (path.suffix == ".pt" and os.path.exists(path)):
            first = read_checkpoint(checkpoint_path(path)).spec.system == preset("zayas").system
            return replace(job, config=job.config | {"env": env | {"version": 0}}) if first else job
    return job
