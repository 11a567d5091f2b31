"""The forward engines. Each is a module here with an `ENGINE`, and a name in this list."""

from importlib import import_module

from wfrecomb.experiments.experiment import Measurement

_NAMES = (
    "individuals",
    "counts",
    "external",
)

FORWARD: tuple[Measurement, ...] = tuple(
    import_module(f"{__name__}.{name}").ENGINE for name in _NAMES
)
# Those that never evaluate Φ, and so can confirm it.
WITNESSES = tuple(engine for engine in FORWARD if not engine.echoes_theory)
