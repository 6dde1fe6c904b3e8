"""Where networks train and act."""

import re
import warnings
from typing import TYPE_CHECKING

from imp_gym import InputError

if TYPE_CHECKING:
    import torch


def split_device(name: object) -> tuple[str, str]:
    """The device's kind, and its index or an empty string."""
    if not re.fullmatch(r"auto|cpu|mps|cuda(:(0|[1-9][0-9]*))?", str(name)):
        raise InputError(f"device: must be auto, cpu, cuda, cuda:N or mps, got {name!r}")
    kind, _, index = str(name).partition(":")
    return kind, index


def check_device(name: object) -> None:
    """Refuse an absent device. Only a GPU asked for by name can be, so only that loads PyTorch."""
    if split_device(name)[0] not in ("auto", "cpu"):
        choose_device(str(name))


def choose_device(name: "str | torch.device", gains_from_gpu: bool = True) -> "torch.device":
    """`auto` is a CUDA GPU that works, or else the CPU. Asking for the CPU touches no GPU.

    It is never MPS, whose cost for each operation outweighs the work of networks this small.
    """
    import torch

    kind, index = split_device(name)
    if kind == "auto":
        return torch.device("cuda" if gains_from_gpu and _has_working_cuda() else "cpu")
    if kind != "cpu":
        present = torch.cuda.is_available() if kind == "cuda" else torch.backends.mps.is_available()
        if not present or (index and int(index) >= torch.cuda.device_count()):
            raise InputError(f"device: '{name}' is not available on this machine")
        if fault := _fault_on(str(name)):
            raise InputError(f"device: this PyTorch cannot use '{name}' ({fault}); pass device=cpu")
    return torch.device(name)


def _has_working_cuda() -> bool:
    import torch

    if not torch.cuda.is_available():
        return False
    if fault := _fault_on("cuda"):
        warnings.warn(f"this PyTorch cannot use the GPU ({fault}); using the CPU", stacklevel=4)
    return fault is None


def _fault_on(device: str) -> str | None:
    """A GPU is listed even where its driver is too old, or PyTorch has no kernels for it."""
    import torch

    try:
        torch.ones(2, device=device).sum().item()
    except Exception as error:  # PyTorch raises several kinds, AssertionError among them
        return str(error).strip().partition("\n")[0] or type(error).__name__
    return None
