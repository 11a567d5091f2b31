"""wfrecomb solve and wfrecomb horizon: exact answers for a model given by flags or files."""

import json
from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from wfrecomb import horizon, theory
from wfrecomb.commands.progress import progress
from wfrecomb.commands.reading import items, read_model
from wfrecomb.config.follow import SiteFinder
from wfrecomb.errors import InputError
from wfrecomb.experiments.scope import links_label, partition_label
from wfrecomb.horizon.spread import exact_mean_sites, spread
from wfrecomb.inputs.population import Population
from wfrecomb.model import Haplotypes, Model
from wfrecomb.model.marginals import Marginal, haplotype_text
from wfrecomb.model.populations import canonical, founding, shares_of
from wfrecomb.report.tables import as_csv
from wfrecomb.report.terminal import say, show_table, tell
from wfrecomb.theory.finite.coalescence import bound_formulas
from wfrecomb.theory.infinite.dynamics import has_standard_solution, trajectory, why_no_solution
from wfrecomb.theory.infinite.segmentation import links_of
from wfrecomb.theory.support import has_cut_sets, needs_founders
from wfrecomb.validate.columns import total_rho

_LISTED_TYPES, _CHOSEN_HAPLOTYPES, _FOLLOWED_SITES = 2**20, 10, 500
_FOLLOWING_WORK = 2e10  # sites³ × generations × haplotypes that take a few seconds
_LISTED_TREE_LINKS, _LISTED_PAIRS, _LISTED_ROWS = 7, 100_000, 2**22
Records = Iterator[dict[str, Any]]


def _integers(text: str, flag: str) -> list[int]:
    if not all(item.isdecimal() for item in items(text)):
        raise InputError(f"{flag}: give numbers from 0 on, with commas between them, as in 0,2.")
    return [int(item) for item in items(text)]


def _sites(text: str, population: Population) -> list[int]:
    """By number, ID or position. A number that fits is a site's number, whatever else it names."""
    finder, count = SiteFinder(population.sites), population.haplotypes.sites
    try:
        return [
            int(name) if name.isdecimal() and int(name) < count else min(finder.names([name]))
            for name in items(text)
        ]
    except InputError as error:
        raise InputError(f"--marginal: {error}") from None


def in_genomes(
    flags: dict[str, Any], N: int | None, diploids: int | None
) -> tuple[dict[str, Any], int | None]:
    """The flags and the N that --diploids stands for."""
    if diploids is None:
        return flags, N
    if N is not None:
        raise InputError("Give either --N or --diploids.")
    if flags["ploidy"] not in (None, "2"):
        raise InputError("--diploids: diploids have --ploidy 2. Otherwise give --N, in genomes.")
    if not diploids:
        raise InputError("--diploids: give at least 1.")
    return flags | {"ploidy": "2"}, 2 * diploids


def _frequencies(population: Population) -> Haplotypes:
    haplotypes = population.haplotypes
    return replace(haplotypes, weights=haplotypes.weights / haplotypes.weights.sum())


def _solution(
    model: Model, population: Population, times: list[int], sites: list[int] | None, N: int | None
) -> Iterator[Records]:
    """For each of the `times`, which one pass serves."""
    p0, names, t = _frequencies(population), population.sites.alleles, times[-1]
    marginal, finite, is_plain = Marginal.of(p0.shape, sites), {}, has_standard_solution(model)
    is_short = marginal.size <= _LISTED_TYPES and len(marginal.sites) <= 20
    if is_short and not why_no_solution(model.marginal(marginal.sites), marginal.shape):
        _check_rows(marginal.size * len(times))
        if N is not None:
            finite = _at_finite_size(model, population.haplotypes, marginal, times, N)
        start = marginal.project(p0) if is_plain else canonical(model, marginal.restrict(p0))
        before = (shares_of(model, start) if isinstance(start, Haplotypes) else start).ravel()
        labels, path = (
            marginal.labels(names),
            trajectory(model.marginal(marginal.sites), start, times),
        )
    elif (
        (sites, N) == (None, None)
        and is_plain
        and has_cut_sets(model)
        and p0.sites <= _FOLLOWED_SITES
    ):
        work = sum(p0.sites**3 * max(each, 1) + 1e6 for each in times)
        affordable = max(_CHOSEN_HAPLOTYPES, int(_FOLLOWING_WORK / work))
        chosen = np.argsort(-p0.weights, kind="stable")[:affordable]
        labels, before = haplotype_text(p0.alleles[chosen], names), p0.weights[chosen]
        path = np.array(
            [
                [theory.haplotype_frequency(model, p0, s, x) for x in p0.alleles[chosen]]
                for s in times
            ]
        )
        tell(
            f"Note: there are too many haplotypes to list. These are the {len(chosen):,} "
            f"commonest of the {len(p0.weights):,} initial haplotypes, and make up "
            f"{path[-1].sum():.1%} of generation {t:,}. To see all, choose a few sites, as in "
            "--marginal 0,5,9."
        )
    else:
        raise InputError(
            "There are too many haplotypes to list. Choose a few sites, as in --marginal 0,5,9."
        )
    for when, after in enumerate(path.reshape(len(times), -1)):
        columns = {"haplotype": labels, "initial": before.tolist(), "frequency": after.tolist()}
        columns |= {name: values[when] for name, values in finite.items()}
        yield (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))


def _check_rows(count: int) -> None:
    if count > _LISTED_ROWS:
        raise InputError(
            f"The answer would have {count:,} rows, and the limit is {_LISTED_ROWS:,}. Give fewer "
            "generations in --t, or fewer sites."
        )


def _at_finite_size(
    model: Model, population: Haplotypes, marginal: Marginal, times: list[int], N: int
) -> dict[str, list[list[Any]]]:
    """Columns over [time, type]."""
    z0 = founding(model, population, model.check_size(N))
    if lacking := len(population.merged().weights) - len(z0.merged().weights):
        tell(f"Note: {lacking:,} of the haplotypes are too rare for one copy among N = {N:,}.")
    found = spread(model, z0, marginal, times)
    if found.mean_method != "exact":
        how = "the infinite population's" if found.method == "asymptotic" else found.method
        tell(
            f"Note: the mean is not exact, but {how}. It is exact on up to "
            f"{exact_mean_sites(model)} sites that vary: choose some, as in --marginal 0,5,9."
        )
    if np.isnan(found.sd).any():
        most = 3 if model.is_standard else 2
        tell(
            f"Note: the standard deviation is out of reach. It is exact on up to {most} "
            "sites that vary."
        )
    return {
        "mean": found.mean.tolist(),
        "sd": [[None if np.isnan(x) else x for x in row] for row in found.sd.tolist()],
        "method": [[found.method] * marginal.size] * len(times),
        "mean_method": [[found.mean_method] * marginal.size] * len(times),
    }


def _coefficients(model: Model, t: int, G: list[int] | None) -> Records:
    if G is None and not has_cut_sets(model):
        for sigma, value in theory.partition_coefficients(model, t).items():
            yield {"partition": partition_label(sigma, range(model.n + 1)), "coefficient": value}
    elif G is not None:
        yield {"links": links_label(sorted(set(G))), "coefficient": theory.coefficient(model, G, t)}
    elif 2**model.n > _LISTED_TYPES:
        raise InputError("There are too many sets of links to list. Choose one, as in --links 0,2.")
    else:
        for index, value in enumerate(theory.coefficients(model, t).tolist()):
            yield {"links": links_label(links_of(index)), "coefficient": value}


def _trees(model: Model, t: int, G: list[int] | None) -> Records:
    model.check_single("Trees", "Use `solve coefficients`.")
    if G is None and model.n > _LISTED_TREE_LINKS:
        raise InputError("There are too many trees to list. Choose their links, as in --links 0,2.")
    for links in map(links_of, range(2**model.n)) if G is None else [tuple(sorted(set(G)))]:
        for tree, value in theory.tree_probabilities(model, links, t).items():
            yield {
                "links": links_label(links),
                "tree": theory.newick(tree, model.n),
                "probability": value,
            }


def _linkage(
    model: Model, population: Population, t: int, sites: list[int] | None, N: int | None
) -> Records:
    p0, names = _frequencies(population), population.sites.alleles
    chosen = Marginal.of(p0.shape, sites).sites
    if not 0 < len(chosen) * (len(chosen) - 1) // 2 <= _LISTED_PAIRS:
        raise InputError(
            "Linkage disequilibrium takes 2 to 447 sites. Choose some, as in --marginal 0,5,9."
        )
    for i, a in enumerate(chosen):
        for b in chosen[i + 1 :]:
            before, after = (
                theory.linkage_disequilibrium(model, p0, when, (a, b), N=N) for when in (0, t)
            )
            maps = {"rho": model.rho} | (
                {"male_rho": model.male_links} if model.sexes_differ else {}
            )
            lengths = {name: links[a:b].sum() for name, links in maps.items()}
            # With two alleles at each site, one D gives the other three.
            for x, y in [(0, 0)] if before.shape == (2, 2) else np.ndindex(before.shape):
                pair = {"site_1": population.sites.names[a], "site_2": population.sites.names[b]}
                alleles = {"allele_1": names[a][x], "allele_2": names[b][y]}
                yield (
                    pair
                    | alleles
                    | {
                        name: length if length < np.inf else "inf"
                        for name, length in lengths.items()
                    }
                    | {"initial": before[x, y], "D": after[x, y]}
                )


def _segments(flags: dict[str, Any], times: list[int], N: int | None) -> Records:
    if N is None:
        raise InputError("The number of segments depends on the population's size. Give --N.")
    # Without sites the law does not matter, so none need be named for a long chromosome.
    any_law = flags["length"] is not None and flags["crossovers"] is None
    model, _, _ = read_model(flags | {"crossovers": "poisson"} if any_law else flags)
    description = model.description.replace("Poisson", "any law of" if any_law else "Poisson")
    tell(f"Model: {description}.")
    _tell_size(model, N)
    length = None if flags["length"] is None else float(model.rho[0])
    genome: dict[str, Any] = {"sites": model.n + 1} if length is None else {"length": length}
    for t in times:
        segments = theory.expected_segments(model, N, t, continuous=length is not None)
        yield genome | {"N": N, "t": t, "segments": segments}


def _history(model: Model, N: int, population: Haplotypes | None) -> str:
    males = population.males_among(model.check_size(N)) if population else None
    return f"Population: {model.history_in_words(model.check_size(N), males)}."


def _tell_size(model: Model, N: int | None, population: Haplotypes | None = None) -> None:
    if N is not None and not model.is_standard:
        tell(_history(model, N, population))
    elif model.sizes:
        tell("Note: this is the infinite population, in which --sizes play no part.")


def _refuse_length(flags: dict[str, Any], subject: str) -> None:
    if flags["length"] is not None:
        raise InputError(
            f"--length goes with `solve segments`. For {subject}, give sites by --rho."
        )


def solve(
    flags: dict[str, Any],
    what: str,
    times: list[int],
    links: str | None,
    marginal: str | None,
    N: int | None,
    form: str,
) -> None:
    if flags["length"] is not None and what == "solution":  # the default
        what = "segments"
    for flag, value, users in (
        ("--links", links, "coefficients trees"),
        ("--marginal", marginal, "solution ld"),
        ("--N", N, "solution ld segments"),
    ):
        if value is not None and what not in users.split():
            raise InputError(f"{flag} goes with {' or '.join(users.split())}, and not with {what}.")
    if what == "segments":
        return _print(list(_segments(flags, times, N)), form)
    _refuse_length(flags, what)
    model, family, _ = read_model(flags)
    Model.of(model, use="solve")
    if not model.is_paper_model:
        tell(f"Model: {model.description}.")
    _tell_size(model, N, family.population.haplotypes)
    if what in ("coefficients", "trees") and model.pairs != "random":
        tell(
            "Note: these are the chances of one genome's ancestry. They give the solution only "
            "where the founders are paired at random."
        )
    G = None if links is None else _integers(links, "--links")
    sites = None if marginal is None else _sites(marginal, family.population)
    by_time = {
        "solution": _solution(model, family.population, times, sites, N),
        "coefficients": (_coefficients(model, t, G) for t in times),
        "trees": (_trees(model, t, G) for t in times),
        "ld": (_linkage(model, family.population, t, sites, N) for t in times),
    }[what]
    records: list[dict[str, Any]] = []
    with progress() as step:
        step(f"the {what} up to t = {times[-1]:,}")
        for done, (t, found) in enumerate(zip(times, by_time, strict=True)):
            step(f"t = {t:,}" + f", after {done:,} of the {len(times):,}" * (len(times) > 1))
            records += ({"t": t} | record for record in found) if len(times) > 1 else found
            _check_rows(len(records) // (done + 1) * len(times))
    return _print(records, form)


def find_horizon(
    flags: dict[str, Any], N: int | None, t: int | None, tolerance: float, seed: int, form: str
) -> None:
    _refuse_length(flags, "the horizon")
    model, family, was_given = read_model(flags)
    p0 = _frequencies(family.population) if was_given else None
    if N is not None and t is None:
        answers, column = horizon.horizon(model, N, tolerance, p0, seed=seed), "last_generation"
    elif t is not None and N is None:
        answers, column = horizon.required_size(model, t, tolerance, p0, seed=seed), "least_N"
    else:
        raise InputError(
            "Give either --N, to find the horizon, or --t, to find the N that it needs."
        )
    records = []
    for criterion, answer in asdict(answers).items():
        if answer:
            low, high = answer["interval"] or (None, None)
            records.append(
                {
                    "criterion": criterion,
                    column: answer["value"],
                    "method": answer["method"],
                    "low": low,
                    "high": high,
                    "note": answer["note"],
                    "about": horizon.CRITERIA[criterion][1],
                }
            )
            if not model.is_standard:
                records[-1]["measured_on"] = answer["measured_on"]
                if t is not None:
                    records[-1]["least_individuals"] = (
                        answer["value"] and answer["value"] // model.ploidy
                    )
    if form != "table":
        return _print(records, form)
    say(horizon.headline(answers, tolerance, N, t, model))
    sites = f"{model.n + 1:,} site{'s' * bool(model.n)} over {total_rho(model):.6g} Morgans"
    say(f"\nModel: {sites}; {model.description}.")
    if N and not model.has_standard_ancestry:
        say(_history(model, N, p0))

    def shown(value: int | None) -> str:
        if value is None:
            return "no limit" if N else "none suffices"
        return f"{value:,}" if N or model.ploidy == 1 else f"{value:,} ({value // 2:,} diploids)"

    rows = []
    for each in records:
        notes = [each["note"]]
        if each["low"] is not None:
            high = "no limit" if each["high"] is None else f"{each['high']:,}"
            notes.insert(0, f"95% interval {each['low']:,} to {high}")
        measure = horizon.CRITERIA[each["criterion"]][0].format(bound_formulas(model)[0])
        note = "; ".join(filter(None, notes))
        rows.append((measure, each["about"], shown(each[column]), each["method"], note))
    header = f"at most {tolerance:g}", "about", column.replace("_", " "), "method", "note"
    say("")
    show_table(header, rows, wrap="note")
    if p0 is None and not needs_founders(model):
        even = np.array([0.5, 0.5])
        ask, given = (horizon.horizon, N) if N else (horizon.required_size, t)
        if (
            error := ask(model.marginal([0]), given or 0, tolerance, even).error
        ) and error.value is not None:
            say(
                "\nGive a population to get its own error, which is often tighter. For one site "
                f"at 50:50, the {column.replace('_', ' ')} is {shown(error.value)}."
            )
    return None


def _text(value: object) -> str:
    return "-" if value is None else str(value)


def _print(records: list[dict[str, Any]], form: str) -> None:
    if form == "json":
        print(json.dumps(records, indent=2))
    elif form == "csv":
        print(as_csv(pd.DataFrame(records, dtype=object)), end="")
    else:
        rows = [
            [f"{x:.10g}" if isinstance(x, float) else _text(x) for x in record.values()]
            for record in records
        ]
        # Plain columns, since a million rows may follow.
        widths = [max(map(len, column)) for column in zip(records[0], *rows, strict=True)]
        for row in (list(records[0]), *rows):
            say("  ".join(map(str.ljust, row, widths)).rstrip())
