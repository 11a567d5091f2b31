"""The faults that `make mutants` plants: each replaces one piece of text in the source."""

from dataclasses import dataclass
from pathlib import Path

FORWARD, BACKWARD = ("lln",), ("coalescence_bound", "partition_law")
OFFSPRING = "simulate/kernels/offspring.py"


@dataclass(frozen=True)
class Fault:
    description: str
    file: str
    right: str
    wrong: str
    sweep: str = "grid"
    claims: tuple[str, ...] = FORWARD
    test: str = ""  # in place of a verdict

    def plant(self, package: Path) -> None:
        source = (package / self.file).read_text()
        assert source.count(self.right) == 1, f"{self.file} must hold {self.right!r} once"
        (package / self.file).write_text(source.replace(self.right, self.wrong))


FAULTS = (
    Fault(
        "links reversed in `individuals`",
        "simulate/kernels/individuals.py",
        "Links.of(rho, fields)",
        "Links.of(rho[::-1].copy(), fields)",
    ),
    Fault(
        "links reversed in `counts`",
        "simulate/kernels/counts.py",
        "heads[end - size + x], rho[link]",
        "heads[end - size + x], rho[n - 1 - link]",
    ),
    Fault(
        "links reversed in `ancestry`",
        "simulate/kernels/ancestry.py",
        "np.repeat(distances(rho), individuals)",
        "np.repeat(distances(rho[::-1]), individuals)",
        claims=BACKWARD,
    ),
    Fault(
        "links reversed in the segmentation process",
        "simulate/kernels/segmentation.py",
        "block.start, distances(rho), t, column",
        "block.start, distances(rho[::-1]), t, column",
        claims=("coefficients", "tree_probabilities"),
    ),
    Fault(
        "the last parent is never drawn first",
        OFFSPRING,
        "fill_below(stream, len(stretch), len(part)",
        "fill_below(stream, max(len(stretch) - 1, 1), len(part)",
    ),
    Fault(
        "the last parent is never drawn second",
        OFFSPRING,
        "fill_below(stream, len(parents), drawn",
        "fill_below(stream, max(len(parents) - 1, 1), drawn",
    ),
    Fault(
        "the second parent comes from the first one's stretch",
        OFFSPRING,
        "_second_parents(stream, links, zone,",
        "_second_parents(stream, links, parents[i * STRETCH : (i + 1) * STRETCH],",
    ),
    Fault(
        "the second parent always comes from the first zone",
        OFFSPRING,
        "_second_parents(stream, links, zone,",
        "_second_parents(stream, links, parents[:size],",
    ),
    Fault(
        "the second parent is the first 1% of the time",
        OFFSPRING,
        "done, binomial(stream, count, links.onward[0], links.stay)",
        "done, binomial(stream, binomial(stream, count, links.onward[0], links.stay), 0.99, 0.01)",
    ),
    Fault(
        "ρ is 1% low in `individuals` alone",
        "simulate/kernels/individuals.py",
        "Links.of(rho, fields)",
        "Links.of(0.99 * rho, fields)",
    ),
    Fault(
        "the later words of a wide haplotype are not copied from the first parent",
        OFFSPRING,
        "_copy_rows(parents, chosen, children, parents.shape[1])",
        "_copy_rows(parents, chosen, children, 2)",
        sweep="wide",
    ),
    Fault(
        "the later words of a wide haplotype are not copied from the second parent",
        OFFSPRING,
        "for word in range(1, words):",
        "for word in range(1, 1):",
        sweep="wide",
    ),
    Fault(
        "a normal approximation in `counts`",
        "simulate/kernels/counts.py",
        "        binomials(key, first, position + x, left, p, drawn, work)\n",
        "        for lane in range(lanes):\n"
        "            mean = left[lane] * p[lane]\n"
        "            normal = math.sqrt(mean * (1 - p[lane])) * np.random.standard_normal()\n"
        "            drawn[lane] = min(max(np.rint(mean + normal), 0.0), left[lane])\n",
        claims=("lln", "type_distribution"),
    ),
    Fault(
        "the Jacobian's recombination term is dropped",
        "theory/fluctuations.py",
        "covariance = stay(rho) * before\n"
        "            _jacobian(rho, sizes, p.ravel(), before, work, covariance)",
        "covariance = before.copy()",
        sweep="chr20",
    ),
    Fault(
        "`mse_constant` forgets earlier generations",
        "theory/fluctuations.py",
        "        covariance -= np.outer(p, p)",
        "        covariance = -np.outer(p, p)",
        sweep="chr20",
    ),
    Fault(
        "the solution runs one generation late",
        "theory/dynamics.py",
        "first_cut_recursion(rho, times)",
        "first_cut_recursion(rho, [max(t - 1, 0) for t in times])",
        sweep="chr20",
    ),
    Fault(
        "the two halves of a part never pick one parent",
        "theory/coalescence.py",
        "parts = np.bitwise_count(np.arange(len(law))) + 1",
        "parts = np.bitwise_count(np.arange(len(law)))",
        claims=BACKWARD,
    ),
    Fault(
        "ancestors choose among N + 1 parents",
        "simulate/kernels/links.py",
        "log1p(-(k - 1) / N)",
        "log1p(-(k - 1) / (N + 1))",
        claims=BACKWARD,
    ),
    Fault(
        "segments that touch are not fused when their ancestors coalesce",
        "simulate/kernels/partition.py",
        "if a == end[tail] + 1:",
        "if False:",
        claims=("segments",),
    ),
    Fault(
        "haploid halves make a junction even where they pick one parent",
        "theory/segments.py",
        "1.0 if model.ploidy == 2 else 1 - 1 / N",
        "1.0",
        claims=("segments",),
    ),
    Fault(
        "two parts may get the same founder",
        "simulate/kernels/ancestry.py",
        "done += is_new",
        "done += 1",
        claims=("type_distribution",),
    ),
    Fault(
        "an index is taken from 32 bits without rejection",
        "simulate/kernels/philox.py",
        "if least < threshold:",
        "if False:",
        test="tests/simulate/test_philox.py::test_no_bias_where_multiplying_alone_has_much",
    ),
)
