"""Where networks train and act."""

import torch

from imp_gym import InputError


def choose_device(name: str | torch.device) -> torch.device:
    present = {
        "cuda": torch.cuda.is_available(),
        "mps": torch.backends.mps.is_available(),
        "cpu": True,
    }
    if name == "auto":
        name = next(kind for kind in present if present[kind])
    kind, _, index = str(name).partition(":")
    if kind not in present or (index and not (kind == "cuda" and index.isdigit())):
        raise InputError(f"device: must be auto, cpu, cuda, cuda:N or mps, got {name!r}")
    if not present[kind] or (index and int(index) >= torch.cuda.device_count()):
        raise InputError(f"device: '{name}' is not available on this machine")
    return torch.device(name)
