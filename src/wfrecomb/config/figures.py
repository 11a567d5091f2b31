"""How figures are drawn and saved."""

from typing import Annotated

from pydantic import Field

from wfrecomb.config.fields import Section, Several, one_of, real, whole


class Figures(Section):
    formats: Several[Annotated[str, one_of(("pdf", "svg", "png"))]] = Field(["pdf", "svg", "png"])
    column_mm: Annotated[float, real(60, 300)] = 84.0
    """The width of one column. A figure of several panels takes two."""
    dpi: Annotated[int, whole(50, 1200)] = 300
    style: str | None = None
    """A Matplotlib style, by name or as a file, applied over ours."""
