"""Reading YAML files, with names left as typed."""

import re
from pathlib import Path
from typing import Any

import yaml

from ..errors import InputError
from ..files.text import read_text

_MAX_YAML_VALUES = 2_000_000


class _Loader(yaml.SafeLoader):
    """Leaves a value as text unless it reads back as typed.

    YAML would turn the names `1.10`, `007` and `no` into 1.1, 7 and False. The field that
    receives the text knows whether it wants a number, and then also understands `1e4`.
    """

    def as_typed(self, node: yaml.ScalarNode) -> Any:
        text = node.value
        if text in ("true", "false"):
            return text == "true"
        for number in (int, float):
            try:
                if repr(number(text)) == text:
                    return number(text)
            except ValueError:
                continue
        return text

    def compose_mapping_node(self, anchor: Any) -> Any:
        """Repeats are sought here, before merging adds the keys that a mapping may override."""
        node, seen = super().compose_mapping_node(anchor), set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value != "<<":
                if key.value in seen:
                    problem = f"key '{key.value}' is given twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return node

    def flatten_mapping(self, node: Any) -> None:
        """Overridden keys are dropped, or each link of a chain of merges could double them."""
        super().flatten_mapping(node)
        latest = {
            key.value if isinstance(key, yaml.ScalarNode) else key: (key, value)
            for key, value in node.value
        }
        node.value = list(latest.values())


for _tag in ("int", "float", "bool", "timestamp", "value"):
    _Loader.add_constructor(f"tag:yaml.org,2002:{_tag}", _Loader.as_typed)


def read_yaml(path: Path) -> dict[str, Any]:
    text = read_text(Path(path)).replace("\xa0", " ")
    text = re.sub(r"[ \t]+$", "", text, flags=re.MULTILINE)
    try:
        data = yaml.load(text, _Loader)
        _count_values(data, _MAX_YAML_VALUES, path)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"{path}, line {line}: not valid YAML: {error.problem}") from None
    except yaml.YAMLError:
        raise InputError(f"{path}: not a text file") from None
    except RecursionError:
        raise InputError(f"{path}: nested too deeply, or an alias refers to itself") from None
    if not isinstance(data, dict):
        raise InputError(f"{path}: expected 'key: value' lines")
    return data


def _count_values(data: Any, room: int, path: Path) -> int:
    """Aliases let a small file stand for an enormous one."""
    if room <= 0:
        raise InputError(f"{path}: holds more than the limit of {_MAX_YAML_VALUES:,} values")
    if isinstance(data, dict | list):
        for value in data.values() if isinstance(data, dict) else data:
            room = _count_values(value, room, path)
    return room - 1
