"""A plane frame of steel tubes: what the pushover analyses and the plots draw."""

import math
from collections.abc import Collection
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ..errors import InputError, suggestion
from .base import Name, Positive, Strict, keyword, validated
from .files import read_yaml

SHIPPED_FRAMES = {"zayas": Path(__file__).parents[1] / "data" / "zayas_frame.yaml"}
MIN_MEMBER_LENGTH_M = 1e-3
MAX_LENGTH_OVER_DIAMETER = 1000

Point = tuple[float, float]
Support = Literal["fixed", "pinned", "roller_x", "roller_z"]


class Material(Strict):
    """Steel with a smooth bilinear stress-strain curve."""

    # The upper bounds catch values given in Pa, or in MPa for GPa.
    yield_strength_mpa: Annotated[Positive, Field(le=5000)]
    youngs_modulus_gpa: Annotated[Positive, Field(le=1000)] = 210.0
    hardening_ratio: Annotated[float, Field(ge=0, lt=1)] = 0.005


class Section(Strict):
    """A circular tube."""

    # The lower bound catches a diameter given in metres.
    outer_diameter_mm: Annotated[float, Field(ge=10)]
    wall_thickness_mm: Positive
    material: Name

    @model_validator(mode="after")
    def _wall_fits(self) -> Self:
        if 2 * self.wall_thickness_mm > self.outer_diameter_mm:
            raise ValueError(
                f"wall_thickness_mm ({self.wall_thickness_mm:g}) is more than half of "
                f"outer_diameter_mm ({self.outer_diameter_mm:g})"
            )
        return self


class FrameMember(Strict):
    """A tube between two nodes, rigidly joined at both.

    A `brace` yields and buckles, a `beam` only yields, and a `stiff` member stays elastic.
    `hotspots` gives positions for drawing, from 0 at the first node to 1 at the second.
    """

    nodes: tuple[Name, Name]
    section: Name
    kind: Literal["brace", "beam", "stiff"] = "brace"
    removable: bool = False
    hotspots: dict[Name, Annotated[float, Field(ge=0, le=1)]] = Field(default_factory=dict)


class Load(Strict):
    """The point load that is raised until collapse."""

    node: Name
    direction: Literal["right", "left", "up", "down"] = "right"

    @property
    def axis(self) -> int:
        """0 for x, 1 for z."""
        return 0 if self.direction in ("right", "left") else 1

    @property
    def sign(self) -> int:
        return 1 if self.direction in ("right", "up") else -1


class Analysis(Strict):
    """How far the frame is pushed, and how finely it is modelled."""

    max_displacement_m: Positive
    steps: Annotated[int, Field(ge=10, le=100_000)] = 100
    bow_ratio: Annotated[Positive, Field(le=0.1)] = 0.002
    elements_per_brace: Annotated[int, Field(ge=2, le=64)] = 4
    brace_integration_points: Annotated[int, Field(ge=3, le=10)] = 3
    beam_integration_points: Annotated[int, Field(ge=3, le=10)] = 5
    stiff_factor: Annotated[float, Field(ge=1, le=1e6)] = 100.0


class Frame(Strict):
    """A plane frame. Nodes are (x, z) in metres, with z upwards."""

    name: Name = "frame"
    nodes: dict[Name, Point] = Field(min_length=2)
    supports: dict[Name, Annotated[Support, BeforeValidator(keyword)]] = Field(min_length=1)
    materials: dict[Name, Material]
    sections: dict[Name, Section]
    members: dict[Name, FrameMember] = Field(min_length=1)
    load: Load
    analysis: Analysis

    @property
    def removable(self) -> tuple[str, ...]:
        """Names of the members that can be lost, in the file's order."""
        return tuple(name for name, member in self.members.items() if member.removable)

    def ends(self, member: str) -> tuple[Point, Point]:
        first, second = self.members[member].nodes
        return self.nodes[first], self.nodes[second]

    def point_along(self, member: str, fraction: float) -> Point:
        (x0, z0), (x1, z1) = self.ends(member)
        return x0 + fraction * (x1 - x0), z0 + fraction * (z1 - z0)

    @model_validator(mode="after")
    def _references_exist(self) -> Self:
        require_known("load.node", self.load.node, self.nodes, "node")
        for node in self.supports:
            require_known("supports", node, self.nodes, "node")
        for name, section in self.sections.items():
            require_known(f"sections.{name}.material", section.material, self.materials, "material")
        for name, member in self.members.items():
            require_known(f"members.{name}.section", member.section, self.sections, "section")
            for node in member.nodes:
                require_known(f"members.{name}.nodes", node, self.nodes, "node")
        return self

    @model_validator(mode="after")
    def _members_are_sound(self) -> Self:
        carriers: dict[str, str] = {}
        for name, member in self.members.items():
            length_m = math.dist(*self.ends(name))
            diameter_m = self.sections[member.section].outer_diameter_mm / 1e3
            if length_m < MIN_MEMBER_LENGTH_M:
                raise ValueError(f"members.{name}.nodes: both ends are at the same place")
            if length_m > MAX_LENGTH_OVER_DIAMETER * diameter_m:
                raise ValueError(
                    f"members.{name}: it is {length_m:g} m long, over "
                    f"{MAX_LENGTH_OVER_DIAMETER} diameters; give nodes in metres"
                )
            if member.removable and "+" in name:
                raise ValueError(
                    f"members.{name}: a removable member's name cannot contain '+', "
                    "which separates names in the capacity table"
                )
            for hotspot in member.hotspots:
                if carriers.setdefault(hotspot, name) != name:
                    raise ValueError(
                        f"members.{name}.hotspots: {hotspot!r} is already on member "
                        f"{carriers[hotspot]!r}"
                    )
        return self

    @model_validator(mode="after")
    def _push_is_shorter_than_frame(self) -> Self:
        size_m = max(max(axis) - min(axis) for axis in zip(*self.nodes.values(), strict=True))
        if self.analysis.max_displacement_m > size_m:
            raise ValueError(
                f"analysis.max_displacement_m: {self.analysis.max_displacement_m:g} m is more "
                f"than the frame's size of {size_m:g} m"
            )
        return self


def require_known(field: str, name: str, known: Collection[str], noun: str) -> None:
    """Refuse a name that refers to nothing, suggesting the nearest that does."""
    if name not in known:
        raise InputError(f"{field}: unknown {noun} '{name}'; {suggestion(name, known)}")


def load_frame(source: str | Path) -> Frame:
    """Read a frame from a YAML file, or a shipped one by its name (`zayas`)."""
    path = SHIPPED_FRAMES.get(str(source), Path(source))
    return validated(Frame, read_yaml(path), str(path))
