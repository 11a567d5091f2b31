"""A paragraph for the methods section of a paper, from what a sweep ran."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from wfrecomb.config.source import as_list
from wfrecomb.model import Model
from wfrecomb.report.results import Results, number_label
from wfrecomb.theory.support import has_fixed_sizes, needs_founders
from wfrecomb.validate.columns import total_rho
from wfrecomb.validate.forecast import GROUP
from wfrecomb.validate.stored_grid import StoredGrid

_MOST_LISTED = 8
_PRESETS = {
    "coupled": "two complementary haplotypes, each at frequency ½",
    "equilibrium": "all haplotypes at equal frequencies (linkage equilibrium)",
    "random": "haplotypes at random frequencies",
}
_FORWARD = {
    "individuals": "one genome at a time",
    "counts": "as multinomial draws of haplotype counts",
    "external": "by an external simulator",
}
_BACKWARD = ("ancestry", "chromosome", "segmentation", "unmerged", "pairs", "types")
# By a word of the model's description.
_CROSSOVER_SOURCES = {
    "Poisson": "Haldane 1919",
    "interference": "Foss et al. 1993",
    " p = ": "Housworth and Stahl 2003",
}
_REFERENCES = {
    "Baake and von Wangenheim 2014": "Baake E, von Wangenheim U (2014) Single-crossover "
    "recombination and ancestral recombination trees. J Math Biol 68:1371–1402.",
    "Blackman and Vigna 2021": "Blackman D, Vigna S (2021) Scrambled linear pseudorandom number "
    "generators. ACM Trans Math Softw 47(4), article 36.",
    "Clopper and Pearson 1934": "Clopper CJ, Pearson ES (1934) The use of confidence or fiducial "
    "limits illustrated in the case of the binomial. Biometrika 26:404–413.",
    "Foss et al. 1993": "Foss E, Lande R, Stahl FW, Steinberg CM (1993) Chiasma interference as a "
    "function of genetic distance. Genetics 133:681–691.",
    "Haldane 1919": "Haldane JBS (1919) The combination of linkage values, and the calculation of "
    "distances between the loci of linked factors. J Genet 8:299–309.",
    "Housworth and Stahl 2003": "Housworth EA, Stahl FW (2003) Crossover interference in humans. "
    "Am J Hum Genet 73:188–197.",
    "Salmon et al. 2011": "Salmon JK, Moraes MA, Dror RO, Shaw DE (2011) Parallel random numbers: "
    "as easy as 1, 2, 3. Proceedings of SC11, article 16.",
}


def listed(words: Iterable[str]) -> str:
    *rest, last = dict.fromkeys(words)
    return f"{', '.join(rest)} and {last}" if rest else last


def _numbers(values: Iterable[float]) -> str:
    words = [number_label(float(f"{x:.13g}")) for x in sorted(set(values))]
    if len(words) > _MOST_LISTED:
        return f"{words[0]} to {words[-1]} ({len(words):,} values)"
    return listed(words)


def initial_in_words(config: dict[str, Any], grid: StoredGrid) -> str:
    initial = config["initial"]
    if preset := initial.get("preset"):
        return _PRESETS[preset]
    if kinds := initial.get("individuals"):
        if len(kinds) > _MOST_LISTED // 2 or max(map(len, kinds)) > 25:
            return f"{len(kinds):,} given kind{'s' * (len(kinds) > 1)} of individual"
        total = sum(kinds.values())
        shares = (f"{name} ({weight / total:.3g} of all)" for name, weight in kinds.items())
        return f"the individuals {listed(shares if len(kinds) > 1 else kinds)}"
    weights = (grid.founders.merged() if needs_founders(grid.meiosis) else grid.founders).weights
    count = f"{len(weights):,} haplotype{'s' * (len(weights) > 1)}"
    if files := as_list(initial.get("vcf") or initial.get("table")):
        total, unit = int(weights.sum()), "genomes"
        if needs_founders(grid.meiosis):
            total, unit = total // 2, "individuals"
        genomes = f" in {total:,} {unit}" * (weights.dtype.kind == "i")
        return f"{count}{genomes}, from {listed(x.rpartition('/')[2] for x in files)}"
    given = initial.get("frequencies") or initial["counts"]
    if len(given) > _MOST_LISTED // 2 or not all(x.isalnum() and len(x) <= 12 for x in given):
        return f"{count} at given frequencies"
    shares = (f"{name} at {weight / sum(given.values()):.3g}" for name, weight in given.items())
    return f"the haplotype{'s' * (len(given) > 1)} {listed(shares)}"


def _models(config: dict[str, Any], grids: Sequence[StoredGrid]) -> str:
    meioses = list(dict.fromkeys(grid.meiosis for grid in grids))
    described = []
    for words in (meiosis.description for meiosis in meioses):
        sources = [source for word, source in _CROSSOVER_SOURCES.items() if word in words]
        described.append(words.replace(",", f" ({'; '.join(sources)})," if sources else ",", 1))
    sizes = grids[0].labels("N").tolist()
    if file := config.get("pedigree"):
        return (
            f"Genomes were dropped through the pedigree in {file.rpartition('/')[2]}, with "
            f"{meioses[0].law}, and were observed in the generations "
            f"{_numbers(grids[0].labels('t'))}."
        )
    if len(sizes) <= _MOST_LISTED and all(meiosis.size_step > 1 for meiosis in meioses):
        size = listed(meioses[0].size_in_words(N) for N in sizes)
    else:
        size = f"N = {_numbers(sizes)} genomes"
    return (
        f"The model{'s were' if meioses[1:] else ' was'}: {'; '.join(described)}. Populations had "
        f"{size}, and were observed at t = {_numbers(grids[0].labels('t'))} generations."
    ) + _changes_of_size(config, meioses[0], sizes)


def _changes_of_size(config: dict[str, Any], model: Model, sizes: Sequence[int]) -> str:
    if model == model.at_constant_size():
        return ""
    history = model.history_in_words(sizes[0], sexes=False)
    source = config.get("sizes")
    source = f", as in {source.rpartition('/')[2]}" if isinstance(source, str) else ""
    words = f" The size changed{source}: a population started with {history}."
    if len(sizes) < 2:
        return words
    how = "stayed the same at every N" if has_fixed_sizes(model) else "were scaled with N"
    return f"{words} The later sizes {how}."


def _distances(config: dict[str, Any], models: Sequence[Model]) -> str:
    if files := as_list(config.get("map")):
        return f"Distances came from {listed(file.rpartition('/')[2] for file in files)}."
    if "rate" in config:
        return f"Distances came from a rate of {config['rate']:g} crossovers a base pair."
    if all(len(np.unique(model.rho)) <= 1 for model in models):
        return "The sites were evenly spaced."
    if max(len(models), *(model.n for model in models)) > _MOST_LISTED:
        return "The config lists the distances between the sites."
    links = (", ".join(f"{x:.4g}" for x in model.rho).replace("inf", "∞") for model in models)
    return f"Neighbouring sites were {listed(f'({each})' for each in links)} Morgans apart."


def _in_males(config: dict[str, Any], models: Sequence[Model]) -> str:
    """Where they have a map of their own. The model's description says if they have none."""
    males = [model.meioses[1] for model in models if "a map for each sex" in model.law]
    if not males:
        return ""
    words = f" Those are the females' distances. In males, the span was {_lengths(males)} Morgans"
    if files := as_list(config.get("male_map")):
        words += f", from {listed(file.rpartition('/')[2] for file in files)}"
    elif len(set(males)) == 1 and 1 < males[0].n <= _MOST_LISTED:
        words += f" ({', '.join(f'{x:.4g}' for x in males[0].rho)})".replace("inf", "∞")
    return words + "."


def _lengths(models: Sequence[Model]) -> str:
    return _numbers(float(f"{total_rho(model):.4g}") for model in models)


def _genome(config: dict[str, Any], grids: Sequence[StoredGrid]) -> str:
    models = [model for grid in grids for model in grid.models.values()]
    lengths, in_males = _lengths(models), _in_males(config, models)
    if grids[0].is_continuous:
        words = f"The chromosome was continuous, with a length of {lengths} Morgans.{in_males}"
        if scales := [k for k in config.get("scales", ()) if k > 1]:
            words += " Each setting was repeated with N and t multiplied, and the length divided, "
            words += f"by {_numbers(scales)}."
        return words
    names = grids[0].node.coords["site"].values
    is_named = "vcf" in config["initial"] and len(names) <= _MOST_LISTED
    sites = f"{_numbers(grid.n + 1 for grid in grids)} sites" + f" ({', '.join(names)})" * is_named
    is_loose = all(model.keywords.get("pairs") is None for model in models)
    return (
        f"Genomes had {sites}, spanning {lengths} Morgans. {_distances(config, models)}"
        f"{in_males} The initial population had {initial_in_words(config, grids[-1])}. "
        f"Frequencies were rounded to whole {'genomes' if is_loose else 'individuals'}."
    )


def _engines(grids: Sequence[StoredGrid]) -> str:
    ways, sentences = [], []
    for engine in dict.fromkeys(engine for grid in grids for engine in grid.forward):
        own = [grid for grid in grids if engine in grid.forward]
        means = ((grid, grid.moments(engine, "error")[0][:, 0, 0]) for grid in own)
        sizes = {N for grid, mean in means for N in grid.labels("N")[mean >= 0].tolist()}
        where = f" (at N = {_numbers(sizes)})" * (len(sizes) < grids[0].N.size)
        where += " (in some of the models)" * (len(own) < len(grids))
        ways.append(_FORWARD.get(engine, f"by the engine {engine}") + where)
    if ways:
        samples = next(grid.samples(grid.forward[0]) for grid in grids if grid.forward)
        sentences.append(
            f"For each setting, {samples:,} replicate populations were simulated forward in time, "
            f"{', and again '.join(ways)}."
        )
    if whole := [grid.samples("mosaic") for grid in grids if grid.has("mosaic")]:
        sentences.append(
            f"For each setting, {whole[0]:,} replicates of whole genomes were simulated forward in "
            "time, as mosaics of the founders' genomes."
        )
    if followed := [grid.samples(GROUP) for grid in grids if grid.has(GROUP)]:
        sentences.append(
            f"The forecast gives means and quantiles across {followed[0]:,} populations of its "
            "own, which carried only the followed sites."
        )
    if traced := [grid.samples(group) for grid in grids for group in _BACKWARD if grid.has(group)]:
        sentences.append(f"{max(traced):,} ancestries were traced backward for each setting.")
    return " ".join(sentences)


def methods(results: Results) -> dict[str, Any]:
    """The `text`, which the report completes with the level of the tests, and its `references`."""
    attrs, grids, config = results.store.attrs, results.grids, results.config
    sentences = [
        f"We used wfrecomb {attrs['versions']['wfrecomb']} to simulate the Wright–Fisher model "
        "with recombination (Baake and von Wangenheim 2014), without mutation or selection.",
        "control" in config and f"As a control, it simulated the wrong model {config['control']}.",
        _models(config, grids),
        _genome(config, grids),
        _engines(grids),
        f"Random numbers came from {attrs['generator'].split(',')[0]} (Salmon et al. 2011), with "
        f"the seed {attrs['seed']}.",
        any(grid.has("individuals") or grid.has(GROUP) for grid in grids)
        and "Where genomes were simulated one at a time, their parents were drawn with "
        "xoshiro256++ (Blackman and Vigna 2021), seeded from the same stream.",
        "Confidence intervals are 95%: exact for proportions (Clopper and Pearson 1934), and "
        "Student's for means, where there were enough samples for their skewness.",
    ]
    text = " ".join(sentence for sentence in sentences if sentence)
    return {"text": text, "references": [x for key, x in _REFERENCES.items() if key in text]}
