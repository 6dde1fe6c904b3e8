"""`imp-gym init`"""

import re
from pathlib import Path

from imp_gym import InputError
from imp_gym.errors import one_of
from imp_gym.files.storage import write_text
from imp_gym.spec.presets import FILES
from imp_gym.spec.schema import SCHEMA_PATH
from imp_gym.spec.structure import SPEC_FORMAT

from .job import Job, for_shell

_CHAIN = (
    "filter: chain                     # for the exact solvers; advice gives the true risk anyway\n"
)


def main(job: Job) -> None:
    is_joint = job["preset"] == "tubular_joint"
    name = "tubular_joint_1d" if is_joint else one_of("preset", job["preset"], FILES)
    path = job.path("out")
    if path.suffix.lower() not in (".yaml", ".yml"):
        path = path / "structure.yaml"
    texts = {path: _spec_text(name)}
    if FILES[name].parent.name == name:
        for table in sorted(FILES[name].parent.glob("*.csv")):
            texts[path.with_name(table.name)] = table.read_text(encoding="utf-8")
    for taken in filter(Path.exists, texts if job["overwrite"] is not True else ()):
        raise InputError(
            f"out: {taken} already exists; choose another out=, or pass overwrite=true"
        )
    for target, text in texts.items():
        write_text(target, text)
    write_text(path.with_name(SCHEMA_PATH.name), SCHEMA_PATH.read_text(encoding="utf-8"))
    structure, records = f"env=custom env.spec={for_shell(path)}", path.with_name("records.csv")
    then = (
        f"advise {structure} records={for_shell(records)}"
        if records in texts
        else f"train {structure}"
    )
    print(f"Written to {', '.join(map(str, texts))}. Edit, then: imp-gym {then}")


def _spec_text(name: str) -> str:
    """A preset's YAML in the present format, whose default is the static filter."""
    head = f"format: {SPEC_FORMAT}\n" + _CHAIN * name.startswith("tubular_joint")
    text = re.sub(r"^format: \d+\n", head, FILES[name].read_text(encoding="utf-8"), flags=re.M)
    # Editors with YAML support read this line, and then complete and check the keys.
    return f"# yaml-language-server: $schema={SCHEMA_PATH.name}\n{text}"
