"""Turning simulated labels and cuts into the index of a partition, a set of cuts or a tree."""

import math
from functools import cache

import numpy as np

from wfrecomb.jit import kernel
from wfrecomb.model import Array
from wfrecomb.model.trees import Tree
from wfrecomb.theory.finite.partitions import partitions


@kernel
def _partition_codes(labels: Array, out: Array) -> None:
    """Each site names the first site of its part, as a digit in the factorial base."""
    for row in range(len(out)):
        code = 0
        for site in range(labels.shape[1]):
            first = site
            for earlier in range(site - 1, -1, -1):
                first = earlier if labels[row, earlier] == labels[row, site] else first
            code = code * (site + 1) + first
        out[row] = code


def _codes(labels: Array) -> Array:
    out = np.empty(labels.shape[:-1], dtype=np.int64)
    flat = np.ascontiguousarray(labels, dtype=np.int32).reshape(-1, labels.shape[-1])
    _partition_codes(flat, out.reshape(-1))
    return out


@cache
def _partition_of_code(sites: int) -> Array:
    labels = np.zeros((len(partitions(sites)), sites), dtype=np.int32)
    for row, sigma in zip(labels, partitions(sites), strict=True):
        for label, part in enumerate(sigma):
            row[list(part)] = label
    table = np.zeros(math.factorial(sites), dtype=np.int64)
    table[_codes(labels)] = np.arange(len(labels))
    return table


def partition_index(labels: Array) -> Array:
    """The place in `partitions` of the partition that the last axis labels."""
    return np.asarray(_partition_of_code(labels.shape[-1])[_codes(labels)])


def cuts_index(cut: Array) -> Array:
    index = np.zeros(cut.shape[:-1], dtype=np.int64)
    for link in range(cut.shape[-1]):
        index += cut[..., link] * (1 << link)
    return index


def tree_index(cut_at: Array, times: Array, trees: list[Tree | None]) -> Array:
    """[replicate, time]: the place in `trees`. A topology is known by the depth of each link."""
    n = cut_at.shape[1]
    codes = np.zeros((len(cut_at), len(times)), dtype=np.int64)
    for link in range(n):
        depth = np.ones(len(cut_at), dtype=np.int64)
        for side in (range(link + 1, n), range(link - 1, -1, -1)):
            earliest = cut_at[:, link]
            for other in side:
                depth += cut_at[:, other] < earliest
                earliest = np.minimum(earliest, cut_at[:, other])
        codes += (cut_at[:, [link]] <= times) * (depth[:, None] * (n + 1) ** link)

    def code(tree: Tree | None, depth: int = 1) -> int:
        if tree is None:
            return 0
        below = code(tree.left, depth + 1) + code(tree.right, depth + 1)
        return int(depth * (n + 1) ** tree.link + below)

    known = np.array([code(tree) for tree in trees])
    order = np.argsort(known)
    return order[np.searchsorted(known[order], codes)]


def histogram(index: Array, size: int) -> Array:
    """How often each of `size` categories occurs along the last axis."""
    rows = index.reshape(-1, index.shape[-1])
    spread = rows + size * np.arange(len(rows))[:, None]
    return np.bincount(spread.ravel(), minlength=len(rows) * size).reshape(*index.shape[:-1], size)
