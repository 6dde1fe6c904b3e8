"""`imp-gym COMMAND KEY=VALUE ...`: each command is a module with a `main(job)`, run under Hydra."""

import sys
import warnings
from contextlib import nullcontext
from functools import partial
from importlib import import_module
from importlib.metadata import version
from typing import Any

from imp_gym.errors import InputError, suggestion
from imp_gym.files.interrupts import remembered_interrupt

COMMANDS = {
    "train": "train an agent, or search a rule's parameters",
    "evaluate": "the life-cycle cost of an agent, a run or your own policy",
    "advise": "next year's plan, from inspection records",
    "audit": "check the filter's risk against continuous crack growth",
    "init": "copy a commented spec to start from",
    "pushover": "a frame's capacity table, by nonlinear analysis",
    "gather": "the runs of a sweep as a table and a figure",
    "export": "a single-component problem as a .pomdp file",
    "benchmark": "train and score the published settings",
}


def main() -> None:
    command = sys.argv.pop(1) if len(sys.argv) > 1 else "--help"
    if command == "--version":
        print(version("imp-gym"))
    elif command in ("-h", "--help"):
        print("Usage: imp-gym COMMAND [KEY=VALUE ...]; a command's --help lists its options.\n")
        print("\n".join(f"  {name:<11}{purpose}" for name, purpose in COMMANDS.items()))
    elif command in COMMANDS:
        run(command)
    else:
        _fail(f"unknown command '{command}'; {suggestion(command, COMMANDS)}")


def run(command: str) -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    _guarded(partial(_run_under_hydra, command))


def _run_under_hydra(command: str) -> None:
    import hydra

    from .arguments import read_arguments
    from .launchers import lost_jobs_explained, version_base
    from .option_errors import explained

    def task(config: Any) -> None:  # a sweep may call this in another process
        _run_task(command, config)

    arguments = read_arguments(command, sys.argv[1:])
    sys.argv[1:] = [*arguments.overrides, *arguments.flags]
    with explained(command, arguments), lost_jobs_explained():
        hydra.main("pkg://imp_agents.conf", command, **version_base())(task)()


def _run_task(command: str, config: Any) -> None:
    from hydra.core.hydra_config import HydraConfig
    from hydra.types import RunMode

    hydra, work = HydraConfig.get(), partial(_run_job, command, config)
    if hydra.mode != RunMode.MULTIRUN or hydra.runtime.choices["hydra/launcher"] == "basic":
        _guarded(work)
        return
    # A launcher takes a worker that exits for a crash, but hands an error to the sweep's command.
    try:
        with remembered_interrupt():
            work()
    except (InputError, OSError) as error:
        message = f"job {hydra.job.num}: {_cause(error)}"
        print(message, file=sys.stderr)  # for the job's log; the command shows only the first
        raise InputError(message) from None


def _run_job(command: str, config: Any) -> None:
    from ..resources.threads import limited_threads
    from .job import Job

    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    job = Job.from_hydra(command, config)
    if command == "advise":  # its first stage is still some seconds of imports away
        print("starting ...", file=sys.stderr, flush=True)
    threads = job.whole("threads", 1, 1024) if "threads" in job.config else None
    with limited_threads(threads) if threads else nullcontext():
        _run_what_remains(command, job)


def _run_what_remains(command: str, job: Any) -> None:
    from .checks import check_early
    from .repeats import Repeat
    from .structures import with_version_of_runs

    job = with_version_of_runs(job)
    if repeat := Repeat.of(job):
        if repeat.is_finished:
            print(f"{job['out']} is already finished; overwrite=true runs it again")
            return
        job = repeat.remaining_job()
    check_early(job)
    if repeat:
        repeat.note_start()
    import_module(f"imp_agents.cli.{command}").main(job)
    if repeat:
        repeat.note_end()


def _guarded(work: Any) -> None:
    try:
        with remembered_interrupt():
            work()
    except (InputError, OSError) as error:
        _fail(_cause(error))
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        sys.exit(130)


def _cause(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error)


def _fail(message: str) -> None:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(2)
