"""What the schedule asks of whoever wants more than the limits need."""

from collections.abc import Sequence
from typing import NamedTuple

from imp_gym.problem.codes import NOTHING

from ..plan import CHOSEN, Work
from .branch import Branch


class Wish(NamedTuple):
    component: int
    action: int
    reason: str = CHOSEN


def one_each(wishes: list[Wish]) -> list[Wish]:
    """Each component's first."""
    firsts = {wish.component: wish for wish in reversed(wishes)}
    return sorted(firsts.values())


class Adviser:
    """This one wants nothing. Wishes come in their order of importance, for the budget to cut."""

    #: Cracks that are measured at most this deep are left; None leaves that to each method.
    repair_threshold_mm: float | None = None
    #: The known cracks that it has repaired today against its own choice, with that choice.
    overruled: Sequence[tuple[Wish, int]] = ()

    def wishes(self, branch: Branch, moment: int) -> list[Wish]:
        """Asked once for each moment, in order."""
        return []

    def repairs(self, branch: Branch, moment: int) -> list[Wish]:
        """For findings that are still open. Asked before a campaign, and again after it."""
        return []

    def repair_after(self, branch: Branch, moment: int, task: Work, outcome: int) -> int:
        """If that inspection shows this. The branch is the one before its campaign."""
        return NOTHING

    def repairs_cracks(self, i: int, source: int) -> bool:
        """Whether a detection is repaired even where no limit asks for it."""
        return True
