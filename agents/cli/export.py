"""`imp-gym export`"""

from imp_gym.files.storage import write_text

from ..solvers.pomdp_file import pomdp_lines
from .job import Job
from .structures import model_from


def main(job: Job) -> None:
    text = "\n".join(pomdp_lines(model_from(job["env"]))) + "\n"
    path = job.output_folder() / "problem.pomdp"
    write_text(path, text)
    print(f"Written to {path}")
