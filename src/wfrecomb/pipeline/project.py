"""A project: one config, checked and planned."""

import hashlib
import json
import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from wfrecomb.config.cluster import JOB_SYSTEMS
from wfrecomb.config.schema import Config, validated
from wfrecomb.errors import InputError, suggestion
from wfrecomb.inputs.text.yaml_file import Document, read_yaml
from wfrecomb.sweep.budget import Budget, machine_memory
from wfrecomb.sweep.plan import Plan, make_plan
from wfrecomb.validate.stored_grid import axis_values

NEEDS_CLUSTER_EXTRA = (
    "needs the cluster packages. Install wfrecomb's `cluster` extra, or run `make install-cluster` "
    "in a clone."
)


@dataclass(frozen=True, repr=False)
class Project:
    config: Config
    files: list[str]  # that it was read from
    overrides: dict[str, Any]
    folder: Path  # that the config's paths are relative to
    plans: dict[str, Plan]
    budgets: dict[str, Budget]
    style: str | None  # a name or a path that Matplotlib can load
    style_file: bytes | None  # what was at that path

    @property
    def name(self) -> str:
        return Path(self.files[-1]).name if self.files else "config.yaml"

    @property
    def command(self) -> str:
        """The command that reproduces the results, in the config's folder."""
        pairs = [f"{key}={json.dumps(value)}" for key, value in self.overrides.items()]
        extra = ["--", "--config", *pairs] if pairs and self.files else []
        return shlex.join(["wfrecomb", "run", self.name, *extra])

    @property
    def folders(self) -> list[str]:
        """Those that a run writes to, within the results."""
        return [
            *self.plans,
            *(name for name in ("controls", "paper") if getattr(self.config, name)),
        ]

    @property
    def sweep_level(self) -> float:
        """Each sweep's share of the chance of a false refutation."""
        return self.config.level / len(self.plans)

    @property
    def figure_options(self) -> tuple[object, ...]:
        """Everything outside the data that a figure depends on."""
        content = None if self.style_file is None else hashlib.sha256(self.style_file).hexdigest()
        return self.config.figures.model_dump(), content

    @property
    def resolved(self) -> dict[str, Any]:
        """The config with its defaults filled in, less where it runs."""
        settings = self.config.model_dump(
            mode="json", exclude={"cluster", "sweeps"}, exclude_none=True
        )
        return settings | {"sweeps": {name: plan.resolved for name, plan in self.plans.items()}}

    def remarks(self) -> Iterator[str]:
        """What users should know of each sweep's input before it runs."""
        for name, plan in self.plans.items():
            for family in {grid.scope.n: grid.family for grid in plan.grids}.values():
                if plan.checksums or family.notes:
                    yield f"Sweep {name}: read {family.description()}"
                yield from (f"Sweep {name}: note: {note}" for note in family.notes)


def load_project(files: Sequence[Path], overrides: Mapping[str, Any] | None = None) -> Project:
    """Later files are merged into earlier ones, then `overrides`, as Snakemake does it."""
    documents = [read_yaml(path) for path in files]
    document = documents[-1] if documents else Document("the workflow's config")
    data = None
    for layer in (*(each.data for each in documents), *filter(None, [overrides])):
        data = _merged(data, layer)
    document.data = data
    config = validated(Config, document)
    folder = files[-1].absolute().parent if files else Path.cwd()
    _check_paper(config, document)
    if config.cluster.kind in JOB_SYSTEMS and not find_spec("dask_jobqueue"):
        raise InputError(f"{document.place('cluster', 'kind')}: this {NEEDS_CLUSTER_EXTRA}")
    plans, budgets = {}, {}
    for name, sweep in config.sweeps.items():
        place = partial(document.place, "sweeps", name)
        plans[name] = make_plan(name, sweep, config.seed, folder, place)
        budgets[name] = Budget.of(plans[name])
        budgets[name].check_memory(machine_memory(config.cluster.memory_gb), place())
        if config.cluster.kind in JOB_SYSTEMS:
            from wfrecomb.execution.batch.job_options import job_options

            job_options(config.cluster, budgets[name], document.place("cluster", "options"))
    _check_views(config, plans, document)
    paths = [str(path.absolute()) for path in files]
    return Project(
        config,
        paths,
        dict(overrides or {}),
        folder,
        plans,
        budgets,
        *_style(config, folder, document),
    )


def _merged(base: Any, layer: Any) -> Any:
    if not (isinstance(base, dict) and isinstance(layer, Mapping)):
        return dict(layer) if isinstance(layer, Mapping) else layer
    return base | {key: _merged(base.get(key), value) for key, value in layer.items()}


def _check_paper(config: Config, document: Document) -> None:
    if not config.paper:
        return
    from wfrecomb.report.figures import FIGURES

    folders = [*config.sweeps, *(["controls"] if config.controls else [])]
    for entry in config.paper:
        for word, known in zip(entry.partition("/")[::2], (folders, FIGURES), strict=True):
            if word not in known:
                raise InputError(
                    f"{document.place('paper')}: '{entry}' is not sweep/figure. "
                    f"{suggestion(word, known)}"
                )


def _check_views(config: Config, plans: Mapping[str, Plan], document: Document) -> None:
    """Their names and cells, which would otherwise fail only after the simulation."""
    views = config.figures.views or {}
    if not (views or config.figures.cells):
        return
    from wfrecomb.report.figures import FIGURES

    for key in views:
        sweep, slash, figure = key.rpartition("/")
        folders = [*plans, "controls"] if slash else [""]
        for word, known in ((sweep, folders), (figure, [*FIGURES, *["*"] * len(slash)])):
            if word not in known:
                raise InputError(
                    f"{document.place('figures', 'views', key)}: this is not figure, sweep/* or "
                    f"sweep/figure. {suggestion(word, known)}"
                )
    for name, plan in plans.items():
        offered = [
            {"N": grid.N, "t": grid.t, "rho": grid.family.labels}
            | {axis: [x] for axis, x in ({"n": model.n} | axis_values(model)).items()}
            for grid in plan.grids
            for model in [grid.family.models[grid.family.labels[0]]]
        ]
        for figure in FIGURES:
            try:
                config.figures.view_of(name, figure).narrow(offered)
            except InputError as error:
                keys = (f"{name}/{figure}", f"{name}/*", figure)
                own = [("views", key) for key in keys if key in views and views[key].cells]
                place = document.place("figures", *(own[0] if own else ()), "cells")
                raise InputError(f"{place}: in the sweep {name}, {error}") from None


def _style(config: Config, folder: Path, document: Document) -> tuple[str | None, bytes | None]:
    if (style := config.figures.style) is None:
        return None, None
    if (folder / style).is_file():
        return str(folder / style), (folder / style).read_bytes()
    import matplotlib.style

    if style not in (known := ["default", *matplotlib.style.available]):
        raise InputError(
            f"{document.place('figures', 'style')}: '{style}' is neither a file nor a Matplotlib "
            f"style. {suggestion(style, known)}"
        )
    return style, None
