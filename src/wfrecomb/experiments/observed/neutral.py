"""Neutral experiments: the study's own design, with its samples, depths and missing calls."""

import numpy as np

from wfrecomb.experiments.observed.study import Group, Study
from wfrecomb.model import Array, Haplotypes, Model
from wfrecomb.simulate.mosaic.engine import Engine, Sample
from wfrecomb.simulate.observing import count_called, founded, sequence
from wfrecomb.simulate.rng.streams import Block

_READS = np.uint64(0x9E3779B97F4A7C15)  # it turns the key of the populations into that of reads
_PILOT_SEED, _PILOTS = -1, 24  # no config has this seed


class Neutral:
    """It serves one thread at a time."""

    def __init__(self, study: Study, model: Model, founders: Haplotypes, N: int) -> None:
        self._study, self._model, self._N = study, model, N
        if study.pedigree:
            z0 = study.pedigree.founding(model, founders)
        else:
            model, z0 = founded(model, founders, N)
        early = [k for k, group in enumerate(study.groups) if group.t == 0]
        self._groups = [early + study.replicates[0], *study.replicates[1:]]
        engines: dict[object, Engine] = {}  # replicates that are sampled alike share one
        self._engines = []
        for groups in self._groups:
            samples = [self._sample(k, study.groups[k]) for k in groups]
            key = tuple((x.t, x.size, x.fresh, x.genotypes, id(x.members)) for x in samples)
            if key not in engines:
                engines[key] = Engine(model, z0, samples, study.pedigree)
            self._engines.append(engines[key])

    def _sample(self, k: int, group: Group) -> Sample:
        """Fresh offspring, since a sample may well be larger than the effective size.

        But one that later samples may descend from is of the breeders, if it fits among them.
        Fresh offspring would share too little drift with those, and make false hits.
        """
        typed = group.called is not None or (k in self._study.lasts and len(self._study.panel) > 0)
        if group.members is not None:
            return Sample(group.t, members=group.members, genotypes=typed)
        epoch = [each for each in self._model.epochs(self._N) if each.first <= group.t][-1]
        last = self._study.groups[self._study.lasts[group.replicate]]
        breeders = (epoch.females + epoch.males) * (0 < group.t < last.t)
        is_fresh = (group.individuals or 0) > breeders
        return Sample(group.t, group.individuals, fresh=is_fresh, genotypes=typed)

    def expected_drift(self) -> Array:
        """For each group, roughly the variance that drift gives a frequency, over p(1 - p)."""
        study, times = self._study, np.array([group.t for group in self._study.groups])
        if not study.pedigree:
            copies = self._model.copies(self._N, np.arange(1, study.t + 1))
            return np.asarray(1 - np.cumprod([1.0, *(1 - 1 / copies)])[times])
        squares, depths = np.zeros(len(times)), study.depths.clip(min=1)
        for number in range(_PILOTS):
            change = self.experiment(_PILOT_SEED, number)[0] / depths - study.start
            squares += (study.depths * change**2).sum(axis=1) / _PILOTS
        diversity = study.start * (1 - study.start)
        noise, whole = (((study.depths > 0) * diversity).sum(1), (study.depths * diversity).sum(1))
        drift = ((squares - noise) / whole.clip(min=1e-9)).clip(1e-4, 1)
        for groups in study.replicates:
            drift[groups] = np.maximum.accumulate(drift[groups])
        return np.asarray(drift)

    def experiment(self, seed: int, number: int) -> tuple[Array, list[Array]]:
        """Its counts, like the study's; and the dosages on the panel in each last group."""
        study, dosages = self._study, []
        counts = np.empty(study.counts.shape, np.int32)
        for r, (engine, groups) in enumerate(zip(self._engines, self._groups, strict=True)):
            first = number * len(self._groups) + r
            # One pedigree has all replicates, and its founders are dealt out once for them all.
            first = number if study.pedigree else first
            [seen] = engine.replicates(block := Block(seed, first, first + 1))
            for i, k in enumerate(groups):
                group = study.groups[k]
                if study.are_pools:
                    pool = seen.counts[i], seen.copies[i], study.depths[k]
                    sequence(engine.key(block) ^ _READS, (number, k), *pool, counts[k])
                elif group.called is None:
                    counts[k] = seen.counts[i]
                else:
                    counts[k] = count_called(engine.genotypes(seen, i), group.called)
                if k in study.lasts and len(study.panel):
                    alleles = engine.genotypes(seen, i)[:, study.panel]
                    shape = group.individuals or 1, -1, len(study.panel)
                    dosages.append(alleles.reshape(shape).sum(axis=1, dtype=np.int8))
        return counts, dosages
