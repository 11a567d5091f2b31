"""`wfrecomb.read`: from a user's files to the arguments of `theory` and `simulate`."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from wfrecomb.config.families import Family, families
from wfrecomb.config.schema import validated
from wfrecomb.config.source import Initial, Source
from wfrecomb.errors import InputError, as_path, suggestion
from wfrecomb.inputs import pedigree
from wfrecomb.inputs.text.yaml_file import Document
from wfrecomb.model import Haplotypes, Model
from wfrecomb.model.arguments import as_plain
from wfrecomb.model.populations import founding
from wfrecomb.model.records.pedigree import Pedigree

_KEYS = sorted({*Initial.model_fields, *Source.model_fields} - {"preset", "length", "scales"})


@dataclass(frozen=True, repr=False)
class Founders:
    """Generation 0 and its model, as `read` found them. Print it to see what was read."""

    _family: Family

    @property
    def model(self) -> Model:
        """It stands for `rho` in `theory` and `simulate`."""
        [model] = self._family.models.values()
        return model

    @property
    def p0(self) -> Haplotypes:
        """The haplotypes, with their frequencies."""
        haplotypes = self._family.population.haplotypes
        return replace(haplotypes, weights=haplotypes.weights / haplotypes.weights.sum())

    def z0(self, N: int | None = None) -> Haplotypes:
        """The haplotypes, with their counts in a population of some size.

        Args:
            N: The number of genomes, which is twice that of diploids. By default, those that were
                read. The frequencies are rounded to it as a sweep rounds them.

        Returns:
            Counts that sum to `N`.

        >>> read(counts={"AC": 3, "GT": 1}, rho=0.1).z0(100).weights.tolist()
        [75, 25]
        """
        haplotypes = self._family.population.haplotypes
        if N is None and haplotypes.weights.dtype.kind != "i":
            raise InputError("The population has frequencies, and no size. Give N, as in z0(1000).")
        size = self.model.check_size(haplotypes.weights.sum() if N is None else N)
        return founding(self.model, haplotypes, size)

    @property
    def sites(self) -> pd.DataFrame:
        """A table of each site's `id`, `alleles` by number, and any `chromosome` and `position`."""
        sites = self._family.population.sites
        columns: dict[str, list[Any]] = {
            "id": list(sites.names),
            "chromosome": list(sites.chromosomes),
            "position": sites.positions.tolist(),
            "alleles": list(sites.alleles),
        }
        return pd.DataFrame({name: values for name, values in columns.items() if values})

    @property
    def notes(self) -> tuple[str, ...]:
        """What the readers did to the data, such as leaving out samples."""
        return self._family.notes

    def __repr__(self) -> str:
        lines = self._family.description(), f"Model: {self.model.description}."
        return "\n".join([*lines, *(f"Note: {note}" for note in self.notes)])


class _Keywords(Document):
    def place(self, *location: str | int) -> str:
        keys = [str(key) for key in location if key in _KEYS and key != "initial"]
        return keys[0] if keys else "read"


def read(**keys: Any) -> Founders:
    """Read a population and its genetic map, with the readers that a sweep uses.

    The keywords are the keys of a config, with those under `initial` among them. Paths are relative
    to the working directory. These are the usual keys, and the manual has them all.

    Parameters
    ----------
    **keys
        - `vcf`: a phased VCF or BCF. Or `table`, a file of haplotypes; or `counts` or
          `frequencies`, which map each haplotype to its weight; or `individuals`, as {"00/11": 1}.
        - `sites`: IDs or positions (base pairs) in the VCF. Or `region`, as "20:1000000-2000000",
          with a `count` of sites and their least minor allele frequency, `min_maf`.
        - `samples`: the names of those to take from the VCF. By default, all.
        - `map`: a genetic map, or a list of them. Or `rate`, in crossovers per base pair and
          generation; or `rho`, in Morgans: one number for all links, or a list of one for each.
        - `male_map`: the males' genetic map, or 0 for no crossing over in males. Or `male_rate`.
        - `x_chromosome`: the name of the X. Sites that lie on it are X-linked.
        - `crossovers`, `ploidy` and the other options of `Model`. `sizes` may be a Demes file, and
          with `pairs="given"` the VCF's samples are the individuals.

    Returns
    -------
    The `model`, the frequencies `p0`, the counts `z0(N)`, a table of the `sites`, and the readers'
    `notes`.

    Examples
    --------
    >>> from wfrecomb import read
    >>> read(counts={"AC": 3, "GT": 1}, positions=[0, 2e6], rate=1e-8).model
    Model([0.02])
    """
    for key in keys.keys() - set(_KEYS):
        raise InputError(f"read has no keyword '{key}'. {suggestion(key, _KEYS)}")
    data = {key: as_plain(value) for key, value in keys.items() if value is not None}
    if isinstance(data.get("rho"), list):
        data["rho"] = [data["rho"]]
    if initial := {key: data.pop(key) for key in Initial.model_fields if key in data}:
        data["initial"] = initial | ({"preset": data["initial"]} if "initial" in data else {})
    document = _Keywords("", data)
    family, *others = families(validated(Source, document), Path(), 0, document.place)
    if others or len(family.rho) > 1:
        raise InputError("read gives one model. Give one value for n and for each option.")
    return Founders(family)


def read_pedigree(
    file: str | os.PathLike[str],
    *,
    columns: Mapping[str, str | int] | None = None,
    sexes: str = "recorded",
) -> Pedigree:
    """Read a recorded pedigree, for `simulate.mosaic` and `simulate.tree_sequence`.

    Parameters
    ----------
    file : str or path
        PLINK's .fam, or a table with the columns id, mother and father, and optionally sex and
        generation. The rows may be in any order. A parent who is not listed is a founder.
    columns : dict, optional
        Where the columns have other names, as in {"id": "animal", "father": 2}.
    sexes : str
        With "roles", a mother is female and a father is male, whatever the file records.

    Returns
    -------
    Pedigree
        It has the `ids`, their `generations`, and `notes` on what was assumed.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "trio.csv").write_text("id,mother,father\\nc,a,b\\n")
    ...     read_pedigree(Path(folder, "trio.csv"))
    <Pedigree: 3 individuals in 2 generations, from 2 founders>
    """
    if sexes not in pedigree.SEXES:
        raise InputError(f"sexes cannot be {sexes!r}. {suggestion(str(sexes), pedigree.SEXES)}")
    if not isinstance(columns, Mapping | None) or set(columns or ()) - set(pedigree.ROLES):
        raise InputError(f"columns must map some of {', '.join(pedigree.ROLES)} to columns.")
    named = {role: str(name) for role, name in (columns or {}).items()}
    try:
        return pedigree.read_pedigree(as_path(file, "file"), named, sexes)
    except InputError as error:
        text = str(error).replace("`pedigree_sexes: roles`", 'sexes="roles"')
        raise InputError(text.replace("pedigree_columns", "columns")) from None
