"""The faults that `make mutants` plants: each replaces one piece of text in the source."""

from dataclasses import dataclass
from pathlib import Path

FORWARD, BACKWARD = ("lln",), ("coalescence_bound", "partition_law")
TRACED = "coalescence_bound", "type_distribution"
OFFSPRING, INDIVIDUALS = "simulate/forward/offspring.py", "simulate/forward/individuals.py"
CROSSOVERS, GAMETES = "simulate/meiosis/crossovers.py", "simulate/forward/gametes.py"
MATING, PARENTS = "simulate/forward/mating.py", "simulate/backward/parents.py"
PATTERNS = "simulate/meiosis/patterns.py"

WHOLE_GENOMES = (
    "tests/simulate/test_carried_sites.py::test_observed_sites_have_the_counts_of_whole_genomes"
)
ONE_WORD = "the sites that a default sweep observes fit one word"
SHORT_MEIOSIS = "no default sweep has many crossovers on a long chromosome"


@dataclass(frozen=True)
class Fault:
    description: str
    file: str
    right: str
    wrong: str
    sweep: str = "grid"
    claims: tuple[str, ...] = FORWARD
    test: str = ""  # in place of a verdict
    why: str = "too small for a verdict"

    def plant(self, package: Path) -> None:
        source = (package / self.file).read_text()
        assert source.count(self.right) == 1, f"{self.file} must hold {self.right!r} once"
        (package / self.file).write_text(source.replace(self.right, self.wrong))


FAULTS = (
    Fault(
        "links reversed in `individuals`",
        INDIVIDUALS,
        "Links.of(model.rho, z0, fields)",
        "Links.of(model.rho[::-1], z0, fields)",
    ),
    Fault(
        "links reversed in `counts`",
        "simulate/forward/counts.py",
        "heads[end - size + x], rho[link]",
        "heads[end - size + x], rho[n - 1 - link]",
    ),
    Fault(
        "links reversed in `ancestry`",
        "simulate/backward/ancestry.py",
        "Halving.of(model, individuals)",
        "Halving.of(Model.of(model.rho[::-1], **model.keywords), individuals)",
        claims=BACKWARD,
    ),
    Fault(
        "links reversed in the segmentation process",
        "simulate/backward/segmentation.py",
        "block.start, distances(model.rho), t, column",
        "block.start, distances(model.rho[::-1]), t, column",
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
        sweep="small",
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
        INDIVIDUALS,
        "Links.of(model.rho, z0, fields)",
        "Links.of(0.99 * model.rho, z0, fields)",
    ),
    Fault(
        "the later words of a wide haplotype are not copied from the first parent",
        OFFSPRING,
        "_copy_rows(parents, chosen, children, parents.shape[1])",
        "_copy_rows(parents, chosen, children, 2)",
        test=f"{WHOLE_GENOMES}[uint32-single]",
        why=ONE_WORD,
    ),
    Fault(
        "the later words of a wide haplotype are not copied from the second parent",
        OFFSPRING,
        "for word in range(1, words):",
        "for word in range(1, 1):",
        test=f"{WHOLE_GENOMES}[uint32-single]",
        why=ONE_WORD,
    ),
    Fault(
        "a crossover cuts the carried sites one too early",
        "simulate/forward/bitfields.py",
        'links, side="right")',
        'links, side="left")',
    ),
    Fault(
        "the carried sites of a long chromosome lie evenly on its map",
        OFFSPRING,
        "distances(rho)[sites]",
        "np.linspace(0, rho.sum(), len(sites))",
        sweep="wide",
    ),
    Fault(
        "every window of marginals is read at the place of the first",
        "simulate/forward/census.py",
        "shift += fields.bits",
        "shift += 0",
        sweep="wide",
    ),
    Fault(
        "interference is ignored in `individuals`",
        PATTERNS,
        "law, breaks = model.interference,",
        "law, breaks = Interference(0, 1.0),",
        sweep="meiosis",
    ),
    Fault(
        "two chromosomes are 50 cM apart in `individuals`",
        PATTERNS,
        "mixed if is_break else _through(law, length)",
        "_through(law, 0.5 if is_break else length)",
        sweep="meiosis",
    ),
    Fault(
        "a later crossover never returns to the first parent in `individuals`",
        PATTERNS,
        "np.logical_xor.accumulate",
        "np.logical_or.accumulate",
        sweep="meiosis",
    ),
    Fault(
        "diploid founders are not paired at random",
        MATING,
        "random_pairs and model.ploidy == 2",
        "False",
        sweep="meiosis",
    ),
    Fault(
        "a diploid's genome recombines with itself",
        MATING,
        "second[i] = first[i] ^ 1",
        "second[i] = first[i]",
        sweep="meiosis",
    ),
    Fault(
        "diploid ancestors choose among N individuals",
        PARENTS,
        "N / model.ploidy,",
        "float(N),",
        sweep="meiosis",
        claims=TRACED,
    ),
    Fault(
        "chromosomes never assort in `ancestry`",
        CROSSOVERS,
        "count + coin(stream), end + 1",
        "count, end + 1",
        sweep="meiosis",
        claims=TRACED,
    ),
    Fault(
        "interference misses no chiasma in `ancestry`",
        CROSSOVERS,
        "points = phases * int(pooled_exponential(stream) / _LOG_2)",
        "points = 0",
        sweep="meiosis",
        claims=TRACED,
    ),
    Fault(
        "a long haplotype takes only the first of its crossovers",
        GAMETES,
        "mask ^= ~gametes.leading",
        "mask |= ~gametes.leading",
        test=f"{WHOLE_GENOMES}[uint32-poisson]",
        why=SHORT_MEIOSIS,
    ),
    Fault(
        "the ends of chromosomes are left out with the sites that nobody observes",
        CROSSOVERS,
        "[sites, [0, model.n], breaks, breaks + 1]",
        "[sites, [0, model.n]]",
        test=f"{WHOLE_GENOMES}[uint32-chromosomes]",
        why=SHORT_MEIOSIS,
    ),
    Fault(
        "a long haplotype is passed over after each that recombines",
        GAMETES,
        "i += 1 + _passed_over",
        "i += 2 + _passed_over",
        test="tests/matrix/test_engines.py::test_forward_engines_have_the_exact_law",
        why=SHORT_MEIOSIS,
    ),
    Fault(
        "a normal approximation in `counts`",
        "simulate/forward/counts.py",
        "        binomials(key, first, position + x, left, p, drawn, work)\n",
        "        np.random.seed(np.uint32(key + np.uint64(first * 1000 + position + x)))\n"
        "        for lane in range(lanes):\n"
        "            mean = left[lane] * p[lane]\n"
        "            normal = math.sqrt(mean * (1 - p[lane])) * np.random.standard_normal()\n"
        "            drawn[lane] = min(max(np.rint(mean + normal), 0.0), left[lane])\n",
        sweep="small",
    ),
    Fault(
        "the Jacobian's recombination term is dropped",
        "theory/infinite/fluctuations.py",
        "covariance = stay(rho) * before\n"
        "            _jacobian(rho, sizes, p.ravel(), before, work, covariance)",
        "covariance = before.copy()",
        sweep="chr20",
    ),
    Fault(
        "`mse_constant` forgets earlier generations",
        "theory/infinite/fluctuations.py",
        "        covariance -= np.outer(p, p)",
        "        covariance = -np.outer(p, p)",
        sweep="chr20",
    ),
    Fault(
        "the solution runs one generation late",
        "theory/infinite/dynamics.py",
        "first_cut_recursion(model, times)",
        "first_cut_recursion(model, [max(t - 1, 0) for t in times])",
        sweep="chr20",
    ),
    Fault(
        "the two halves of a part never pick one parent",
        "theory/finite/coalescence.py",
        "np.bitwise_count(np.arange(len(law))) + 1",
        "np.bitwise_count(np.arange(len(law)))",
        claims=BACKWARD,
    ),
    Fault(
        "ancestors choose among N + 1 parents",
        PARENTS,
        "log1p(-(k - 1) / N)",
        "log1p(-(k - 1) / (N + 1))",
        claims=BACKWARD,
    ),
    Fault(
        "segments that touch are not fused when their ancestors coalesce",
        "simulate/backward/partition.py",
        "if a == end[tail] + 1:",
        "if False:",
        claims=("segments",),
    ),
    Fault(
        "haploid halves make a junction even where they pick one parent",
        "theory/finite/junctions.py",
        "1.0 if model.ploidy == 2 else 1 - 1 / N",
        "1.0",
        claims=("segments",),
    ),
    Fault(
        "two parts may get the same founder",
        "simulate/backward/ancestry.py",
        "drawn if is_new else _WANTED",
        "drawn",
        claims=("type_distribution",),
    ),
    Fault(
        "an outcrossed plant can draw its mother as its father",
        MATING,
        "uint32(2) * uint32(sperm[i] >= mother)",
        "uint32(0)",
        sweep="plant",
        claims=("lln",),
    ),
    Fault(
        "ancestors choose their parents among their own generation's number",
        "simulate/backward/life_cycles.py",
        "times[when] - now - 1",
        "times[when] - now",
        sweep="plant",
        claims=("partition_law",),
    ),
    Fault(
        "sperm are made with the females' map",
        INDIVIDUALS,
        "couples(eggs, sperm, haplotypes)",
        "couples(eggs, eggs, haplotypes)",
        sweep="sexes",
        claims=("lln",),
    ),
    Fault(
        "a sampled X is as often a male's as an autosome is, in the theory",
        "theory/finite/life_cycles.py",
        "Fraction(1 if self._model.x_linked else 2)",
        "Fraction(2)",
        sweep="x",
        claims=("partition_law",),
    ),
    Fault(
        "an index is taken from 32 bits without rejection",
        "simulate/rng/philox.py",
        "if least < threshold:",
        "if False:",
        test="tests/simulate/test_philox.py::test_no_bias_where_multiplying_alone_has_much",
    ),
)
