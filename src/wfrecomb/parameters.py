"""The help for the parameters that public functions share, written once."""

import inspect
import re
import textwrap
from collections.abc import Callable
from typing import TypeVar

Public = TypeVar("Public", bound=Callable[..., object])

SHARED = {
    "rho": "The map distance in Morgans between each two neighbouring sites, with inf where a new "
    "chromosome begins. Or a `Model`, which also says how the population reproduces.",
    "p0": "The haplotype frequencies in generation 0, which sum to 1: an array with one axis for "
    "each site and one entry on it for each allele, or `Haplotypes`.",
    "z0": "The number of copies of each haplotype in generation 0: an array with one axis for each "
    "site and one entry on it for each allele, or `Haplotypes`. Their sum is the size N.",
    "N": "The population size in haploid genomes, which is twice the number of diploids.",
    "t": "The number of generations. Generation 0 is the initial population.",
    "G": "A set of links, as their numbers. Link i lies between the sites i and i + 1.",
    "crossovers": 'How crossovers fall: "single" (at most one, as in the paper), "poisson", or '
    '{"m": 4, "p": 0.05} for interference of strength m, which a share p of them escape.',
    "ploidy": "1 for haploids, or 2 for diploids.",
    "replicates": "The number of independent simulations.",
    "replicate": "The number of one simulation, from 0.",
    "seed": "A whole number that makes the result the same on every machine. Without one, one is "
    "drawn, and kept in the answer's `attrs`.",
    "generations": "The generations to record. By default, all from 0 to `t`.",
    "marginals": "Sets of sites to count in place of whole haplotypes, as in [(0, 1), (0, 5)]. For "
    "`Haplotypes` with over 1,024 possible types, the default is a few sets of four sites.",
    "tree": "A `Tree`, or None for a chromosome that no crossover has cut.",
}


def documented(**own: str) -> Callable[[Public], Public]:
    """Add a section on the parameters to a docstring, ahead of its other sections."""

    def complete(public: Public) -> Public:
        lines, signature = ["Parameters", "----------"], inspect.signature(public)
        options = getattr(public, "__dataclass_fields__", {})  # a model's bring their own help
        for name in signature.parameters:
            said = own.get(name) or SHARED.get(name) or options[name].metadata["help"]
            text = textwrap.fill(said, 84)
            lines += [name, textwrap.indent(text, "    ")]
        # Spelled out by `help`, the types of one array would fill five lines.
        bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
        public.__signature__ = inspect.Signature(bare)  # type: ignore[attr-defined]
        purpose, *rest = re.split(r"\n\n(?=\w+\n---)", inspect.getdoc(public) or "", maxsplit=1)
        public.__doc__ = "\n\n".join([purpose, "\n".join(lines), *rest])
        return public

    return complete
