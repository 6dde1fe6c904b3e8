"""A second process, which searches and scores the rules while the first one trains.

A thread would slow the training by half, since both hold Python's lock for much of their time.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from threading import Thread
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from imp_gym import Model

from ..agent import make_agent
from ..cores import leave_cores
from ..evaluation import Evaluation, evaluate
from .sources import made_ready


class Task(NamedTuple):
    model: Model
    rules: dict[str, dict[str, Any]]  # each agent's name, and its parameters so far
    seed: int
    episodes: int
    threads: int


Receiver = Callable[[str, dict[str, Any], Evaluation], None]


@contextmanager
def rule_worker(task: Task, receive: Receiver) -> Iterator[None]:
    """Each rule's name, parameters and result go to `receive`, in another thread.

    The block's end waits for them. If the worker fails, the remaining ones just never come.
    """
    command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
    pipe, quiet = subprocess.PIPE, subprocess.DEVNULL
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=quiet) as worker:

        def converse() -> None:
            assert worker.stdin and worker.stdout
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                worker.stdin.write(request)
                worker.stdin.flush()
                for _ in task.rules:
                    receive(*pickle.load(worker.stdout))

        request, listener = pickle.dumps(task), Thread(target=converse)
        listener.start()
        try:
            yield
            while listener.is_alive():
                listener.join(0.1)  # on Windows, an endless wait ignores Ctrl-C
        finally:
            worker.kill()
            listener.join()
            with suppress(OSError):
                assert worker.stdin
                worker.stdin.close()


def serve() -> None:
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    task: Task = pickle.load(sys.stdin.buffer)
    Thread(target=_end_with_parent, daemon=True).start()
    leave_cores(task.threads)
    with threadpool_limits(task.threads):
        for name, given in task.rules.items():
            rule = made_ready(make_agent(name, task.model, **given), task.seed)
            result = evaluate(rule, task.model, task.episodes, task.seed)
            pickle.dump((name, rule.parameters, result), answers)
            answers.flush()


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)
