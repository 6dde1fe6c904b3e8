"""A second process, which searches and scores the rules while the first one trains.

A thread would slow the training by half, since both hold Python's lock for much of their time.
"""

import os
import pickle
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from threading import Lock, Thread
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from imp_gym import Model

from ..agent import make_agent
from ..evaluation.costs import Evaluation, evaluate
from ..resources.cores import leave_cores
from .sources import made_ready

_HEARTBEAT_SECONDS = 0.5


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
                worker.stdin.close()
                while True:  # until the worker ends
                    if answer := pickle.load(worker.stdout):
                        receive(*answer)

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
    sending = Lock()

    def send(answer: Any) -> None:
        with sending:
            pickle.dump(answer, answers)
            answers.flush()

    Thread(target=_end_with_parent, args=[send], daemon=True).start()
    leave_cores(task.threads)
    with threadpool_limits(task.threads):
        for name, given in task.rules.items():
            rule = made_ready(make_agent(name, task.model, **given), task.seed)
            send((name, rule.parameters, evaluate(rule, task.model, task.episodes, task.seed)))
    with sending:  # an ordinary exit could meet the other thread in the middle of a write
        os._exit(0)


def _end_with_parent(send: Callable[[Any], None]) -> None:
    """Writing fails once the parent is gone. To wait on stdin can hang imports on Windows."""
    with suppress(OSError):
        while True:
            send(None)
            time.sleep(_HEARTBEAT_SECONDS)
    os._exit(0)
