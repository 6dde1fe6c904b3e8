"""The accuracy and the speed of imp_gym.inference.continuous, as docs/results.md gives them.

python benchmarks/continuous_accuracy.py [sampled] [gridded] [readings] [speed]
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests/support"))

import continuous_references as references

from imp_gym import preset
from imp_gym.inference.continuous import ContinuousRisk, Finding, Repairing


def compare(name, case, reference, standard_error):
    """Among probabilities above 1e-7 that the reference knows to 1%."""
    start = time.process_time()
    result = ContinuousRisk(case.spec, case.events, case.installed).probabilities(case.times)
    ours = np.column_stack([result.component, result.system])[:, : reference.shape[1]]
    known = (reference > 1e-7) & (standard_error < 0.01 * reference)
    print(
        f"{name:36} off by {np.abs(ours[known] / reference[known] - 1).max():6.2%} "
        f"on {known.sum():3} of {known.size:3} figures down to {reference[known].min():.0e}; "
        f"stated error {result.error:.2%}; {time.process_time() - start:.1f} CPU s",
        flush=True,
    )


def sampled():
    for name, case in references.sampled_cases().items():
        compare(name, case, *references.sampled(case, 2**20, batches=16))


def gridded():
    for name, case in references.gridded_cases().items():
        compare(name, case, references.gridded(case, 80, 900), 0)


def readings():
    for sizes in references.READINGS:
        case = references.measured_pair(sizes)
        mean, error = references.sampled(case, 2**21, batches=16)
        left, repaired = (
            ContinuousRisk(case.spec, {0: case.events[0] + more}).probabilities(10).component[0, 1]
            for more in ([], [Repairing(10, 2)])
        )
        reference = f"{mean[0, 1]:.4f} ± {error[0, 1]:.4f}"
        print(f"{sizes}: {left:.4f}, repaired {repaired:.4f}, sampled {reference}", flush=True)


def welds(count):
    """Each with its own stress, over 40 years, with three campaigns."""
    stress = references.WELD_MODEL["stress_mpa"]
    models = {
        f"weld {i}": references.WELD_MODEL | {"stress_mpa": stress | {"mean": float(mean)}}
        for i, mean in enumerate(np.linspace(16, 6, count))
    }
    spec = references.structure(
        correlation={"initial": 0.3},
        horizon_years=40,
        deterioration=models,
        components=[{"name": name, "deterioration": name} for name in models],
    )
    events = {i: [Finding(t, references.FMD, 0) for t in (10.1, 20.1)] for i in range(count)}
    for i in range(0, count, 5):
        found = i % 40 == 0
        events[i].append(Finding(15.1, references.NDT, int(found), 2.5 * found))
    return spec, events


def jacket():
    """Nine hotspots inspected three times; four cracks are found, and three of them repaired."""
    events = {i: [Finding(t, 1, 0) for t in (7, 14, 21)] for i in (4, 5, 6, 7, 12, 13, 16, 17, 20)}
    for i, size in {4: 3.0, 12: 7.5, 16: 1.8}.items():
        events[i][1:2] = Finding(14, 1, 1, size), Repairing(14, 2)
    events[20][2] = Finding(21, 1, 1, 4.0)
    return preset("jacket"), events


def speed():
    for name, inputs in {
        "40 welds": welds(40),
        "400 welds": welds(400),
        "jacket": jacket(),
    }.items():
        clock = [time.process_time()]
        risk = ContinuousRisk(*inputs)
        errors = [risk.probabilities().error]
        clock.append(time.process_time())
        errors.append(risk.as_known().error)
        clock.append(time.process_time())
        grid = risk.on_grid(risk.spans, risk.usual_level(risk.spans))
        for year in range(22, 32):
            grid.conditional(5, (*risk.events[5], Finding(year, 1, 0)), np.arange(year, 41.0))
        first, known, ten = np.diff([*clock, time.process_time()])
        print(
            f"{name}: {first:.1f} CPU s, as known {known:.1f} more, a what-if {100 * ten:.0f} ms; "
            f"stated error {max(errors):.2%}",
            flush=True,
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (sampled, gridded, readings, speed)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
