"""How the figures look, and which cells of a sweep they show."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Annotated, Any

from pydantic import Field

from wfrecomb.config.families import rho_label
from wfrecomb.config.fields import Section, Several, one_of, real, whole
from wfrecomb.errors import InputError
from wfrecomb.model import OPTIONS
from wfrecomb.validate.stored_grid import AXES

CELL = ("N", "t", "rho", "n", *AXES)  # the axes of a sweep
_VALUES_LISTED = 12

Axis = Annotated[str, one_of(CELL)]
AxisOrNone = Annotated[str, one_of((*CELL, "none"))]
Values = Mapping[str, Sequence[Any]]  # of one grid, on each axis


class View(Section):
    """What a figure shows. Whatever is left open follows from what varies in the sweep."""

    cells: dict[Axis, Several[Any]] | None = None
    """Only these values, as in {N: [100, 1e4], t: 20}."""
    x: Axis | None = None
    """What runs along the horizontal axis."""
    series: AxisOrNone | None = None
    """What the curves of a panel differ in."""
    facets: AxisOrNone | None = None
    """What the panels of a row differ in."""
    width_mm: Annotated[float, real(60, 600)] | None = None
    """By default, one or two columns."""

    def narrow(self, grids: Sequence[Values]) -> list[Values | None]:
        """The values that `cells` leave of each grid, or None if they leave it no cell."""
        kept = [dict(grid) for grid in grids]
        for axis, wanted in (self.cells or {}).items():
            known = {_form(axis, value): value for grid in grids for value in grid[axis]}
            for value in wanted:
                if _form(axis, value) not in known:
                    listed = [_as_written(each) for each in known.values()]
                    more = ", …" * (len(listed) > _VALUES_LISTED)
                    raise InputError(
                        f"no cell has {axis} = {value}. Choose from "
                        f"{', '.join(listed[:_VALUES_LISTED])}{more}."
                    )
            chosen = {known[_form(axis, value)] for value in wanted}
            for grid in kept:
                grid[axis] = [value for value in grid[axis] if value in chosen]
        if not any(all(grid.values()) for grid in kept):
            raise InputError("no cell has all of these values. Leave out n or rho.")
        return [grid if all(grid.values()) else None for grid in kept]


def _form(axis: str, value: Any) -> float | str:
    """The same for 1e3 and 1000, and for a list of links and its label."""
    with suppress(InputError, TypeError, ValueError):
        if axis == "rho" and isinstance(value, list | tuple):
            value = rho_label(tuple(map(float, value)))
        elif isinstance(value, Mapping) and axis in OPTIONS:
            value = OPTIONS[axis].metadata["check"](value)
        return float(value)
    return str(value)


def _as_written(value: Any) -> str:
    is_list = isinstance(value, str) and " " in value and value[0].isdigit()
    return f"[{value.replace(' ', ', ')}]" if is_list else str(value)


class Figures(View):
    formats: Several[Annotated[str, one_of(("pdf", "svg", "png"))]] = Field(["pdf", "svg", "png"])
    column_mm: Annotated[float, real(60, 300)] = 84.0
    """The width of one column. A figure of several panels takes two."""
    dpi: Annotated[int, whole(50, 1200)] = 300
    style: str | None = None
    """A Matplotlib style, by name or as a file, applied over ours."""
    views: dict[str, View] | None = None
    """Choices for one `figure`, for `sweep/*` or for `sweep/figure`."""

    def view_of(self, sweep: str, figure: str) -> View:
        """The narrowest choice wins, key by key."""
        chosen: dict[str, Any] = {}
        for view in (
            self,
            *map((self.views or {}).get, (figure, f"{sweep}/*", f"{sweep}/{figure}")),
        ):
            if view:
                chosen |= view.model_dump(include=set(View.model_fields), exclude_none=True)
        return View.model_construct(**chosen)
