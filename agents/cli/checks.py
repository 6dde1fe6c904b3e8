"""Finds the usual mistakes in a command's input before PyTorch and Matplotlib are loaded.

The commands make the same checks again, so this only decides how soon a mistake is reported. The
exception is an absent GPU, which a rule or the schedule would never notice.
"""

import warnings

from imp_gym.errors import real_number

from ..resources.devices import check_device
from .job import Job
from .paths import checkpoint_path, run_record
from .structures import model_from, spec_from


def check_early(job: Job) -> None:
    config = job.config
    if "env" not in config:
        return
    if "seed" in config:
        job.whole("seed", 0, 2**63 - 1)
    if config.get("episodes") is not None:
        job.episodes(1 if "probabilities" in config else 2)
    if "device" in config:
        check_device(config["device"])
    if "checkpoint_seconds" in config:
        real_number("checkpoint_seconds", config["checkpoint_seconds"], 0)
    if config.get("resume") is not None:
        run_record(job.path("resume"))
        return
    if config.get("run") is not None:
        checkpoint_path(job.path("run"))
    else:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            _check_problem(job)
    job.check_output_folder()


def _check_problem(job: Job) -> None:
    """Run the checks, from the quickest on. A model's tables are kept for the command."""
    spec = spec_from(job["env"])
    name = job.config.get("agent", {}).get("name")
    if name in ("ddmac", "ddmac_paper") and job.mentions("agent"):
        from ..learners.ddmac.settings import DDMACSettings
        from ..learners.settings import read_settings

        read_settings(DDMACSettings, name, {k: v for k, v in job["agent"].items() if k != "name"})

    from ..agent import AGENTS, LEARNERS

    if job.config.get("records") is not None:
        from imp_gym.problem.definition import Problem
        from imp_gym.records.reading import read_log

        read_log(job.path("records"), Problem(spec), job["year"], job["start"])
    if name in AGENTS and name not in LEARNERS:
        from .sources import agent_from

        agent_from(job, model_from(job["env"]))
    if job.config.get("baselines"):
        from .baselines import check_baselines

        check_baselines(job["baselines"])
