"""Monitors for the terminal and for a run's folder."""

import sys
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from tqdm import tqdm

from imp_gym.files.interrupts import check_interrupt, deferred_interrupt
from imp_gym.files.storage import read_json, write_json

from ..agent import Agent
from ..monitor import Monitor


class ProgressBar(Monitor):
    def __init__(
        self, title: str, baselines: Mapping[str, float] | None = None, leave: bool = True
    ):
        self._title, self._leave, self.baselines = (
            title,
            leave,
            {} if baselines is None else baselines,
        )
        self._bar: Any = None

    def progress(self, done: int, total: int, cost: float | None = None) -> None:
        check_interrupt()
        if self._bar is None:
            self._bar = tqdm(
                desc=self._title,
                total=total,
                initial=done,
                leave=self._leave,
                mininterval=0.2 if sys.stderr.isatty() else 15,
                maxinterval=60,
                smoothing=0.02,
                bar_format="{desc} {percentage:3.0f}%|{bar:12}| {remaining} left{postfix}",
            )
        if cost is not None:
            rivals = sorted(dict(self.baselines).items(), key=lambda item: item[1])[:2]
            against = "".join(f" | {name} {value:.4g}" for name, value in rivals)
            self._bar.set_postfix_str(f"cost {cost:.4g}{against}", refresh=False)
        self._bar.update(done - self._bar.n)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._bar is not None:
            self._bar.close()


class RunMonitor(ProgressBar):
    """A progress bar that writes TensorBoard events and checkpoints, and keeps the curve."""

    def __init__(self, agent: Agent, folder: Path, baselines: Mapping[str, float], every: float):
        from torch.utils.tensorboard import SummaryWriter

        super().__init__(f"training {agent.name}", baselines)
        self._agent, self._folder, self._every = agent, folder, every
        path = folder / "progress.json"
        earlier: Any = (
            read_json(path) if path.exists() else {"step": 0, "curve": [], "seconds": 0.0}
        )
        self.curve: list[list[float]] = earlier["curve"]
        self._step, self._saved = earlier["step"], time.monotonic()
        self._resuming = True
        #: The curve's steps in this process, and how many of them each baseline has a point for.
        self._curve_steps: list[int] = []
        self._logged: dict[str, int] = {}
        self._started = self._saved - earlier["seconds"]
        self._writer = SummaryWriter(str(folder), purge_step=self._step + 1, flush_secs=5)

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    def scalars(self, step: int, values: Mapping[str, float]) -> None:
        if self._resuming:  # a kill may have left the curve ahead of the checkpoint
            self.curve, self._resuming = [point for point in self.curve if point[0] < step], False
        self._step = step
        if "charts/cost" in values:
            self.curve.append([step, values["charts/cost"]])
            self._curve_steps.append(step)
            self._log_baselines()
        for tag, value in values.items():
            self._writer.add_scalar(tag, value, step)

    def _log_baselines(self) -> None:
        """Another thread may still be adding to them."""
        for name, cost in dict(self.baselines).items():
            for step in self._curve_steps[self._logged.get(name, 0) :]:
                self._writer.add_scalar(f"baselines/{name}", cost, step)
            self._logged[name] = len(self._curve_steps)

    def checkpoint(self) -> None:
        if time.monotonic() - self._saved >= self._every:
            self.save()

    @deferred_interrupt()
    def save(self) -> None:
        progress = {"step": self._step, "curve": self.curve, "seconds": self.seconds}
        write_json(self._folder / "progress.json", progress)
        self._agent.save(self._folder / "last.pt")
        self._agent.save(self._folder / "best.pt", resumable=False)
        self._writer.flush()
        self._saved = time.monotonic()

    def __exit__(self, *error: object) -> None:
        super().__exit__(*error)
        self._log_baselines()
        self._writer.close()
