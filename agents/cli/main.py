"""`imp-gym COMMAND KEY=VALUE ...`: each command is a module with a `main(job)`, run under Hydra."""

import sys
import warnings
from contextlib import nullcontext
from functools import partial
from importlib import import_module
from importlib.metadata import version
from typing import Any

from imp_gym.errors import InputError, suggestion
from imp_gym.interrupts import remembered_interrupt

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
    from .option_errors import explained

    def task(config: Any) -> None:  # a sweep may call this in another process
        _guarded(partial(_run_job, command, config))

    arguments = read_arguments(command, sys.argv[1:])
    sys.argv[1:] = [*arguments.overrides, *arguments.flags]
    with explained(command, arguments):
        hydra.main("pkg://imp_agents.conf", command, version_base="1.3")(task)()


def _run_job(command: str, config: Any) -> None:
    from threadpoolctl import threadpool_limits

    from .checks import check_early
    from .job import Job
    from .structures import with_version_of_runs

    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    job = Job.from_hydra(command, config)
    threads = job.whole("threads", 1, 1024) if "threads" in job.config else None
    with threadpool_limits(threads):
        check_early(job)
    module = import_module(f"imp_agents.cli.{command}")
    with limited_threads(threads) if threads else nullcontext():
        module.main(with_version_of_runs(job))


def limited_threads(count: int) -> Any:
    import torch
    from threadpoolctl import threadpool_limits

    torch.set_num_threads(count)
    return threadpool_limits(count)


def _guarded(work: Any) -> None:
    try:
        with remembered_interrupt():
            work()
    except InputError as error:
        _fail(str(error))
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        sys.exit(130)


def _fail(message: str) -> None:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(2)
