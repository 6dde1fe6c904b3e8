"""What Hydra's versions and its launchers need of us."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import hydra

from imp_gym.errors import InputError

_RAY_STORE = "hydra.launcher.ray.init.object_store_memory"
_CLUSTER_LIBRARIES = ("ray", "submitit")


def version_base() -> dict[str, Any]:
    """Hydra 1.3 warns without this keyword, and later versions warn of it."""
    return {"version_base": "1.3"} if hydra.__version__.startswith("1.3.") else {}


def launcher_defaults(overrides: list[str]) -> list[str]:
    """Ray's launcher sets a store size unless one is given, and a running cluster refuses any."""
    if "hydra/launcher=ray" in overrides and not any(_RAY_STORE in o for o in overrides):
        return [f"++{_RAY_STORE}=null"]
    return []


@contextmanager
def lost_jobs_explained() -> Iterator[None]:
    """A job's own error comes back as itself, so these say that the cluster lost or refused one."""
    try:
        yield
    except Exception as error:
        library = type(error).__module__.partition(".")[0]
        if library not in _CLUSTER_LIBRARIES:
            raise
        cause = str(error).strip().partition("\n")[0]
        raise InputError(
            f"{library} did not finish a job ({cause}); the same command goes on with the sweep"
        ) from None
