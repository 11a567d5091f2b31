"""The keys under `cluster`."""

from typing import Annotated, Any, Self

from pydantic import (
    Field,
    model_validator,
)

from wfrecomb.config.fields import Section, one_of, real, whole

JOB_SYSTEMS = {  # and their classes in dask-jobqueue
    name.lower(): f"{name}Cluster"
    for name in ("SLURM", "PBS", "SGE", "LSF", "HTCondor", "Moab", "OAR")
}


class Cluster(Section):
    kind: Annotated[str, one_of(("local", "scheduler", *JOB_SYSTEMS))] = "local"
    processes: bool = False
    """Run the local workers as processes, not threads."""
    address: str | None = None
    scheduler_file: str | None = None
    workers: Annotated[int, whole(1, 10_000)] = 2
    """Jobs that dask-jobqueue keeps running."""
    options: dict[str, Any] = Field({})
    """Arguments of the dask-jobqueue cluster, such as queue, cores, memory and walltime."""
    tls: bool = True
    wait: Annotated[float, real(1)] = 600.0
    """Seconds without any worker before the run gives up."""
    memory_gb: Annotated[float, real(0.1)] | None = None
    """Memory of the machines that simulate. By default, that of this one."""

    @model_validator(mode="before")
    @classmethod
    def _implied_kind(cls, data: Any) -> Any:
        if isinstance(data, dict) and {"address", "scheduler_file"} & set(data):
            return {"kind": "scheduler"} | data
        return data

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if 2 - [self.address, self.scheduler_file].count(None) != (self.kind == "scheduler"):
            raise ValueError("kind: scheduler goes with exactly one of address and scheduler_file.")
        stray = self.model_fields_set & {"workers", "options", "tls"}
        if stray and self.kind not in JOB_SYSTEMS:
            raise ValueError(f"{min(stray)} needs a job system. Add kind: slurm, or remove it.")
        return self
