"""Structures from a register, and their cracks by a plain grid that shares no code with them."""

import csv
from pathlib import Path

import numpy as np
from scipy import special, stats

from imp_gym.spec.files import read_yaml
from imp_gym.spec.presets import FILES

WELDS = [
    ["name", "member", "fatigue_life_years", "thickness_mm", "rsr"],
    ["A-1", "A", 30, 20, 1.6],
    ["A-2", "A", 150, 25, 1.6],
    ["B-1", "B", 60, 32, 1.9],
]
RECORDS = ["year", "component", "action", "outcome", "size_mm", "method"]


def write(path, rows, **dialect):
    with open(path, "w", newline="", encoding=dialect.pop("encoding", "utf-8")) as file:
        csv.writer(file, **dialect).writerows(rows)
    return Path(path)


def jacket(folder, rows=WELDS, **changes):
    """The example's spec on another register, without correlation."""
    spec = read_yaml(FILES["weld_register"]) | {"correlation": {}, "horizon_years": 30}
    return spec | {"components": str(write(folder / "welds.csv", rows))} | changes


class Weld:
    """Under the example's model, with m = 3. Axes: the rate of growth, and the initial depth."""

    def __init__(self, mean_stress_mpa, thickness_mm):
        spread = np.sqrt(np.log(1 + 0.25**2))
        median = mean_stress_mpa * np.exp(-(spread**2) / 2)
        rate = 5e6 * np.exp(-29) * median**3 * special.gamma(1 + 3 / 0.8) * np.pi**1.5
        of_rate, of_depth = np.linspace(-6, 7, 2501)[:, None], np.linspace(-6, 6, 397)
        self.rate = rate * np.exp(np.hypot(0.5, 3 * spread) * of_rate)
        self.initial, self.wall = -0.11 * stats.norm.logsf(of_depth), thickness_mm
        self.weight = stats.norm.pdf(of_rate) * stats.norm.pdf(of_depth)
        self.life = 2 * (self.initial**-0.5 - self.wall**-0.5) / self.rate

    def depth(self, age):
        grown = np.maximum(self.initial**-0.5 - self.rate * age / 2, 1e-9) ** -2
        return np.where(self.life <= age, self.wall + 1, grown)

    def inspect(self, age, size_mm=None):
        """By the example's NDT."""
        found = 1 - 1 / (1 + (self.depth(age) / 1.16) ** 0.9)
        reading = stats.norm.pdf(size_mm or 0, np.minimum(self.depth(age), self.wall), 0.5)
        self.weight = self.weight * (found * reading if size_mm else 1 - found)

    def failed(self, age):
        return self.weight[self.life <= age].sum() / self.weight.sum()

    def annual(self, age):
        return (self.failed(age + 1) - self.failed(age)) / (1 - self.failed(age))
