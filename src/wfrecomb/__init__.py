"""The exact theory of recombination in finite populations, simulators of it, and verdicts."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from wfrecomb.errors import InputError
from wfrecomb.store.archive import open_store

if TYPE_CHECKING:
    from wfrecomb.founders import read, read_pedigree
    from wfrecomb.model import Model

__version__ = "0.1.0"

__all__ = ["InputError", "Model", "open_store", "read", "read_pedigree", "snakefile"]


def __getattr__(name: str) -> Any:
    """These need NumPy, which the command line must not load before it has set its threads."""
    if name == "Model":
        from wfrecomb.model import Model

        return Model
    if name in ("read", "read_pedigree"):
        from wfrecomb import founders

        return getattr(founders, name)
    raise AttributeError(f"module 'wfrecomb' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


def snakefile() -> str:
    """The path of the workflow, for Snakemake's `module` directive or its --snakefile option.

    Returns
    -------
    The path, as text.

    Examples
    --------
    >>> import wfrecomb
    >>> wfrecomb.snakefile().endswith("Snakefile")
    True
    """
    package = Path(__file__).parent
    installed = package / "_workflow" / "Snakefile"
    return str(installed if installed.exists() else package.parents[1] / "Snakefile")
