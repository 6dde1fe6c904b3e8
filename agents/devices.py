"""Where networks train and act."""

from typing import TYPE_CHECKING

from imp_gym import InputError

if TYPE_CHECKING:
    import torch


def split_device(name: object) -> tuple[str, str]:
    """Its kind, and its index or nothing."""
    kind, _, index = str(name).partition(":")
    if kind not in ("auto", "cpu", "cuda", "mps") or (
        index and not (kind == "cuda" and index.isdigit())
    ):
        raise InputError(f"device: must be auto, cpu, cuda, cuda:N or mps, got {name!r}")
    return kind, index


def choose_device(name: "str | torch.device") -> "torch.device":
    import torch

    present = {
        "cuda": torch.cuda.is_available(),
        "mps": torch.backends.mps.is_available(),
        "cpu": True,
    }
    kind, index = split_device(name)
    if kind == "auto":
        name = kind = next(kind for kind in present if present[kind])
    if not present[kind] or (index and int(index) >= torch.cuda.device_count()):
        raise InputError(f"device: '{name}' is not available on this machine")
    return torch.device(name)
