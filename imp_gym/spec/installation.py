"""The dates on which components are installed."""

from typing import TYPE_CHECKING

from dateutil.relativedelta import relativedelta

from .component import Component

if TYPE_CHECKING:
    from .structure import Spec


def late_installations(spec: "Spec") -> dict[str, str]:
    """What is wrong with each component that is never in service, by its name."""
    return {
        component.name: (
            f"installed {component.installed} lies after the end of service, {spec.horizon_years} "
            f"years from {spec.start}; correct the date, or the spec's horizon_years"
        )
        for component in spec.components
        if component.installed
        and relativedelta(component.installed, spec.start).years >= spec.horizon_years
    }


def check_installation(spec: "Spec", component: Component) -> None:
    where = f"component '{component.name}'"
    if component.installed and not spec.start:
        raise ValueError(f"{where}: installed needs the structure's 'start', as YYYY-MM-DD")
    if component.installed and spec.start and component.installed.year < spec.start.year:
        raise ValueError(f"{where}: is installed before the start of service, {spec.start}")
