"""An agent on disk, with the structure it was made for. Loading runs no code from the file."""

import io
import pickle
import zipfile
from collections import OrderedDict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from imp_gym import InputError, Spec, load_spec
from imp_gym.files.formats import Document, Format
from imp_gym.files.storage import damaged, read_archive, write_bytes
from imp_gym.spec.comparison import spec_difference

_DDMAC = ("ddmac", "ddmac_paper")


def _with_sampling_state(stored: Document) -> Document:
    """Format 1 lacks how DDMAC samples. None has the agent derive that from its settings."""
    if stored["agent"] not in _DDMAC or not stored["learned"]:
        return stored
    return stored | {"learned": stored["learned"] | {"sharpness": None, "random": None}}


def _with_optimizer_and_joint_critic(stored: Document) -> Document:
    """Up to format 2, DDMAC trained with Adam, for up to 600 rounds, and had no joint critic."""
    if stored["agent"] not in _DDMAC:
        return stored
    then = {"optimizer": "adam", "most_rounds": 600, "joint": None}
    then |= {"round_components": 24_000, "batch_components": 2000, "correlated_round_episodes": 16}
    learned = stored["learned"] and stored["learned"] | {"joint_critic": None}
    return stored | {"parameters": stored["parameters"] | then, "learned": learned}


CHECKPOINTS = Format("checkpoints", (_with_sampling_state, _with_optimizer_and_joint_critic))


@dataclass(frozen=True)
class Checkpoint:
    agent: str
    parameters: dict[str, Any]
    spec: Spec
    accounting: str
    learned: dict[str, Any]

    def check_fits(self, spec: Spec, path: Path) -> None:
        if difference := spec_difference(self.spec, spec):
            raise InputError(
                f"{path}: was made for another environment ('{self.spec.name}'): {difference}"
            )


def write_checkpoint(path: Path, checkpoint: Checkpoint) -> None:
    import torch

    buffer = io.BytesIO()
    stored = {"spec": checkpoint.spec.as_data(), "learned": _on_cpu(checkpoint.learned)}
    torch.save(CHECKPOINTS.stamped(vars(checkpoint) | stored), buffer)
    write_bytes(path, buffer.getvalue())


def _on_cpu(value: Any) -> Any:
    """The value with its tensors on the CPU, so that `torch.load` needs no GPU."""
    import torch

    if isinstance(value, torch.Tensor):
        return value.cpu()
    if isinstance(value, dict):
        return {key: _on_cpu(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return (list if isinstance(value, list) else tuple)(map(_on_cpu, value))
    return value


class _WithoutTensors(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        return OrderedDict if name == "OrderedDict" else lambda *arguments: None

    def persistent_load(self, storage: Any) -> None:
        return None


def shipped_spec(path: Path) -> Spec:
    """The structure in one of our own checkpoints, without the slow import of torch."""
    with zipfile.ZipFile(read_archive(path)) as archive:
        [name] = [name for name in archive.namelist() if name.endswith("/data.pkl")]
        return load_spec(_WithoutTensors(archive.open(name)).load()["spec"])


def read_checkpoint(path: Path) -> Checkpoint:
    import torch

    content = read_archive(path)
    try:
        stored = torch.load(content, map_location="cpu", weights_only=True)
    except (pickle.UnpicklingError, RuntimeError, EOFError, ValueError):
        raise damaged(path) from None
    stored = CHECKPOINTS.migrated(stored, path)
    if missing := [field for field in Checkpoint.__annotations__ if field not in stored]:
        raise InputError(f"{path}: the checkpoint lacks '{missing[0]}'")
    fields = {field: stored[field] for field in Checkpoint.__annotations__}
    try:
        fields["spec"] = load_spec(stored["spec"])
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return Checkpoint(**fields)
