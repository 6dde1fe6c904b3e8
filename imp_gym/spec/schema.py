"""The JSON Schema of a spec. `python -m imp_gym.spec.schema` rewrites the published file."""

import json
from pathlib import Path
from typing import Any

from ..files.storage import write_text
from .structure import Spec

SCHEMA_PATH = Path(__file__).with_name("imp-gym-spec.schema.json")


def json_schema() -> dict[str, Any]:
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **Spec.model_json_schema()}


if __name__ == "__main__":
    write_text(SCHEMA_PATH, json.dumps(json_schema(), indent=1) + "\n")
