"""Partitions whose parts have each been through a meiosis, and fallen into two halves.

This is the state in the middle of a generation. It labels each slot with twice the first slot of
its part, plus 1 if it is not in that slot's half. States and partitions are both in the lexical
order of their labels, which is also the order of `partitions`.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from wfrecomb.model import Array, Model
from wfrecomb.theory.meiosis.patterns import split_table

MOST_SLOTS = 9  # 21,147 partitions, and 609,441 ways to halve their parts

Sparse = Any  # SciPy's, as [to, from]


@dataclass(frozen=True)
class Halves:
    labels: Array  # [slot, state]
    before: Array  # the partition into parts
    after: Array  # the partition into halves
    sizes: Array  # the number of parts of each partition


def _places(slots: int) -> Array:
    """Labels are the digits of one number, with these values."""
    return np.asarray((2 * slots) ** np.arange(slots)[::-1])


def _is_first(labels: Array) -> Array:
    return np.asarray(labels == 2 * np.arange(len(labels))[:, None])


@lru_cache(maxsize=MOST_SLOTS)
def halves(slots: int) -> Halves:
    labels = np.zeros((1, 1), dtype=np.int8)
    for _ in range(1, slots):
        allowed = np.vstack([_is_first(labels).repeat(2, axis=0), np.ones_like(labels[0])])
        state, label = np.nonzero(allowed.T)
        labels = np.vstack([labels[:, state], label.astype(np.int8)])
    first_of_half = np.array([(labels == row).argmax(axis=0) for row in labels])
    keys, example, before = np.unique(
        _places(slots) @ (labels // 2), return_index=True, return_inverse=True
    )
    after = np.searchsorted(keys, _places(slots) @ first_of_half)
    return Halves(labels, before, after, _is_first(labels[:, example]).sum(axis=0))


def halving_chances(model: Model) -> Array:
    """The chance of each state, given its parts, which split by a meiosis each."""
    labels = halves(model.n + 1).labels
    either_way = 2 * split_table(model).ravel()
    either_way[-1] = 1  # for a slot that begins no part
    digits, chances = 3 ** np.arange(len(labels))[::-1], np.ones(labels.shape[1])
    for first in range(len(labels)):
        chances *= either_way[digits @ np.where(labels // 2 == first, labels % 2, 2)]
    return chances


def split_matrix(model: Model) -> Sparse:
    """Step (S) under any crossover law."""
    from scipy.sparse import csr_array

    states, chances = halves(model.n + 1), halving_chances(model)
    moves = states.after[chances > 0], states.before[chances > 0]
    return csr_array((chances[chances > 0], moves), (len(states.sizes),) * 2)


@lru_cache(maxsize=4)
def shared_parents(slots: int) -> list[tuple[Sparse, Array]]:
    """Parts choose their diploid parents in turn. For each slot, what its part can do.

    It can join an earlier part, with its halves either way round. The matrix has a 1 for each such
    move, and comes with their number from each state.
    """
    from scipy.sparse import csr_array

    labels, places = halves(slots).labels, _places(slots)
    keys, is_first, turns = places @ labels, _is_first(labels), []
    for slot in range(1, slots):
        # The places of the slots in each half of the part.
        own, other = (places @ (labels == 2 * slot + half) for half in (0, 1))
        sources, targets = [], []
        for earlier in range(slot):
            states = np.flatnonzero(is_first[slot] & is_first[earlier]).astype(np.int32)
            joined = keys[states] - 2 * (slot - earlier) * (own[states] + other[states])
            for key in (joined, joined + own[states] - other[states]):
                sources.append(states)
                targets.append(np.searchsorted(keys, key).astype(np.int32))
        source, target = np.concatenate(sources), np.concatenate(targets)
        moves = csr_array((np.ones(len(source)), (target, source)), (len(keys),) * 2)
        turns.append((moves, np.bincount(source, minlength=len(keys))))
    return turns
