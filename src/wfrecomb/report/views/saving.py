"""Our style, and a figure's files. Both are tuned for time: drawing is much of a short run."""

import io
import os
from collections.abc import Iterable
from contextlib import AbstractContextManager, suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib import font_manager
from matplotlib.figure import Figure

_OURS = Path(__file__).parents[1] / "wfrecomb.mplstyle"
_FONT, _TRIMMED = "DejaVu Sans", "DejaVu Sans Trimmed"
_LETTERS = "".join(map(chr, range(32, 127))) + "±·×½−–…∞≥≤′ΣΦρσₜ₀₁⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
# Dates and versions would make two runs differ.
_OPTIONS: dict[str, dict[str, Any]] = {
    "pdf": {"metadata": {"CreationDate": None, "Creator": "wfrecomb", "Producer": None}},
    "svg": {"metadata": {"Date": None, "Creator": None, "Format": None, "Type": None}},
    "png": {"metadata": {"Software": None}, "pil_kwargs": {"compress_level": 2}},
}


def styled(style: str | None = None, quickly: bool = False) -> AbstractContextManager[None]:
    """Our style over Matplotlib's defaults, whatever the user's matplotlibrc says, then `style`."""
    fonts = {"font.family": _fonts()} if quickly and not style else {}
    return matplotlib.style.context(["default", _OURS, style or fonts])


@cache
def _fonts() -> list[str]:
    """A copy of the font with only our letters, and the whole one for any others.

    For each PDF, Matplotlib parses the font anew, and 6,000 glyphs take longer than the figure.
    """
    whole = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf").read_bytes()
    name = sha256(whole + _LETTERS.encode()).hexdigest()[:16]
    path = Path(matplotlib.get_cachedir(), f"wfrecomb-{name}.ttf")
    with suppress(OSError, RuntimeError):  # a full quota or a damaged copy costs only time
        if not path.exists():
            from fontTools import subset  # type: ignore[import-untyped]

            options = subset.Options(layout_features=["kern"], name_IDs=["*"], notdef_outline=True)
            options.drop_tables += ["FFTM", "MATH"]
            font, trimmer = subset.load_font(io.BytesIO(whole), options), subset.Subsetter(options)
            trimmer.populate(text=_LETTERS)
            trimmer.subset(font)
            font.save(aside := path.with_suffix(f".{os.urandom(4).hex()}"))
            aside.replace(path)
        font_manager.get_font(path)
        entry = font_manager.FontEntry(str(path), name=_TRIMMED, size="scalable")
        font_manager.fontManager.ttflist.append(entry)
        return [_TRIMMED, _FONT]
    return [_FONT]


def save(figure: Figure, formats: Iterable[str], dpi: int) -> dict[str, bytes]:
    images = {}
    for kind in dict.fromkeys(formats):
        figure.savefig(image := io.BytesIO(), format=kind, dpi=dpi, **_OPTIONS[kind])
        images[kind] = image.getvalue()
    return images
