"""Answers that no inheritance can give, and the smallest call that gets one."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from wfrecomb.external.call import Call
from wfrecomb.external.contract import with_sexes
from wfrecomb.external.serve import Fault
from wfrecomb.model import Array
from wfrecomb.model.meiosis import marginal_rho

_SEEDS_TRIED, _MOST_CALLS = 40, 3000
_SHOWN = 20  # sites of a row, and single ones that shrinking tries to drop


@dataclass(frozen=True)
class Impossible:
    call: Call
    words: str


Check = Callable[[Call, Array], Impossible | None]


def _row(answer: Array, row: int, site: int) -> str:
    if answer.shape[1] <= _SHOWN:
        return f"row {row} is {answer[row].tolist()}"
    first = max(site - _SHOWN // 2, 0)
    return f"row {row}, from site {first} on, begins {answer[row, first : first + _SHOWN].tolist()}"


def new_allele(call: Call, answer: Array) -> Impossible | None:
    """Each allele must be one that a founder had at that site."""
    founders = call.founders
    most, sites = int(founders.max()), np.arange(founders.shape[1])
    had = np.zeros((most + 2, len(sites)), dtype=bool)  # the last row stands for all others
    had[founders, sites] = True
    known = had[np.minimum(np.maximum(answer, -1), most + 1), sites]
    if known.all():
        return None
    row, site = np.argwhere(~known)[0]
    words = f"the allele {answer[row, site]} at site {site}, which no founder had there"
    return Impossible(call, f"{_row(answer, row, site)}, with {words}")


def broken_link(call: Call, answer: Array) -> Impossible | None:
    """Two sites with a link of length zero between them must have the alleles of one founder."""
    for link in np.flatnonzero(call.rho + call.keywords.get("male_rho", 0) == 0).tolist():
        had = set(map(tuple, call.founders[:, link : link + 2].tolist()))
        for row, alleles in enumerate(answer[:, link : link + 2].tolist()):
            if tuple(alleles) not in had:
                words = f"which needs a crossover in link {link}, of length zero"
                return Impossible(call, f"{_row(answer, row, link)}, {words}")
    return None


def _shorter(call: Call) -> Iterator[Call]:
    yield from (replace(call, t=t) for t in sorted({1, call.t // 2}) if 0 < t < call.t)
    if call.keywords.get("sizes"):
        yield replace(call, keywords=call.keywords | {"sizes": {}})


def _fewer_sites(call: Call) -> Iterator[Call]:
    every = list(range(call.founders.shape[1]))
    halves = every[: len(every) // 2], every[len(every) // 2 :]
    less_one = (every[:i] + every[i + 1 :] for i in every[:_SHOWN])
    for sites in dict.fromkeys(map(tuple, chain(halves, less_one))) if len(every) > 1 else ():
        maps = {x: marginal_rho(y, sites) for x, y in call.keywords.items() if x == "male_rho"}
        founders, rho = call.founders[:, sites], marginal_rho(call.rho, sites)
        yield replace(call, founders=founders, rho=rho, keywords=call.keywords | maps)


def _fewer_rows(call: Call) -> Iterator[Call]:
    """Two at a time, since they may be an individual."""
    if len(call.founders) % 2 or "founding_males" in call.keywords:
        return
    pairs = call.founders.reshape(-1, 2, call.founders.shape[1])
    least = 2 if "males" in call.keywords else 1
    for size in sorted({least, 2, len(pairs) // 2, len(pairs) - 1}):
        if least <= size < len(pairs):
            spread = pairs[np.linspace(0, len(pairs) - 1, size).astype(int)]
            for kept in spread, pairs[:size], pairs[-size:]:
                yield replace(call, founders=with_sexes(np.concatenate(kept), call.keywords))


def shrunk(
    found: Impossible, check: Check, answer: Callable[[Call], Array], seconds: float
) -> Impossible:
    """Drop generations, sites and founders while some seed still gives such an answer."""
    budget, deadline = iter(range(_MOST_CALLS)), time.monotonic() + seconds

    def tried(call: Call) -> Impossible | None:
        for seed, _ in zip([call.seed, *range(1, _SEEDS_TRIED)], budget, strict=False):
            again = replace(call, seed=seed)
            try:
                if time.monotonic() < deadline and (result := check(again, answer(again))):
                    return result
            except Fault:  # it cannot take so small a call
                break
        return None

    while True:
        smaller = chain(_shorter(found.call), _fewer_sites(found.call), _fewer_rows(found.call))
        if (better := next(filter(None, map(tried, smaller)), None)) is None:
            return found
        found = better
