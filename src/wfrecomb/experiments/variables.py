"""What a block of replicates yields, and how blocks are put together.

Putting together is exact, so a result does not depend on where its blocks were cut.
"""

import json
import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from wfrecomb.jit import inlined, kernel
from wfrecomb.model import Array

# A sum is kept in fixed point, as integer limbs of 30 bits, from 2³⁰ down to 2⁻¹⁸⁰.
_LIMBS, _BASE = 8, 2.0**30
_AT_ONCE = 128  # samples, which are summed with vector instructions


@dataclass(frozen=True)
class Variable:
    """Rows are laid end to end, tallies and the limbs of moments are added.

    A `centre` named `x_centre` is the same in every block, and is added to the mean of `x`.
    `store/sites.py` puts together what runs along the `sites` of a whole genome.
    """

    kind: Literal["rows", "tally", "moments", "centre", "sites"]
    dims: tuple[str, ...]
    values: Array


Variables = dict[str, Variable]


def rows(values: Array, *dims: str) -> Variable:
    return Variable("rows", dims, values)


def tally(values: Array, *dims: str) -> Variable:
    return Variable("tally", dims, np.asarray(values))


def along_sites(values: Array, *dims: str) -> Variable:
    return Variable("sites", (*dims, "site"), values)


def moments(values: Array, *dims: str) -> Variable:
    """The mean and variance over the first axis."""
    flat = np.ascontiguousarray(values, dtype=float).reshape(len(values), -1)
    limbs = np.zeros((flat.shape[1], 2, _LIMBS), dtype=np.int64)
    _sum_exactly(flat, np.empty(_AT_ONCE), limbs)
    return Variable("moments", (*dims, "moment"), limbs.reshape(*values.shape[1:], 2, _LIMBS))


def centred_moments(name: str, values: Array, centre: Array, *dims: str) -> Variables:
    """For values so close to `centre` that their variance would otherwise cancel."""
    return {
        name: moments(values - centre, *dims),
        f"{name}_centre": Variable("centre", dims, centre),
    }


@inlined
def _add(limbs: Array, rests: Array) -> None:
    """It uses up `rests`, which are in units of the first limb."""
    for limb in range(len(limbs)):
        total, unfinished = 0, 0
        for i in range(len(rests)):
            whole = np.trunc(rests[i])
            rests[i] = (rests[i] - whole) * _BASE
            total, unfinished = total + int(whole), unfinished + (rests[i] != 0)
        limbs[limb] += total
        if not unfinished:
            break


@kernel
def _sum_exactly(values: Array, scratch: Array, limbs: Array) -> None:
    for base in range(0, len(values), len(scratch)):
        part = values[base : base + len(scratch)]
        rests = scratch[: len(part)]
        for column in range(values.shape[1]):
            for power in range(2):
                for i in range(len(part)):
                    x = part[i, column]
                    rests[i] = (x * x if power else x) / _BASE
                _add(limbs[column, power], rests)


def mean_and_variance(limbs: Array, samples: int) -> Array:
    """The last axis becomes the mean and the sample variance, which is 0 for one sample."""
    sums = np.zeros(limbs.shape[:-1])
    for limb in reversed(range(_LIMBS)):
        sums += limbs[..., limb] * _BASE ** (1 - limb)
    mean = sums[..., 0] / samples
    variance = np.maximum(sums[..., 1] - mean * sums[..., 0], 0) / max(samples - 1, 1)
    return np.stack([mean, variance], axis=-1)


def encode(variables: Variables) -> bytes:
    """A line of JSON that describes the arrays, then their bytes, all compressed."""
    from numcodecs import zstd

    header = {
        name: [each.kind, each.dims, each.values.dtype.str, each.values.shape]
        for name, each in variables.items()
    }
    arrays = (each.values.tobytes() for each in variables.values())
    return bytes(zstd.compress(b"".join([json.dumps(header).encode(), b"\n", *arrays]), 1))


def decode(payload: bytes) -> Variables:
    from numcodecs import zstd

    data = zstd.decompress(payload)
    offset = data.index(b"\n") + 1
    variables = {}
    for name, (kind, dims, dtype, shape) in json.loads(data[:offset]).items():
        values = np.frombuffer(data, dtype, math.prod(shape), offset).reshape(shape)
        variables[name], offset = Variable(kind, tuple(dims), values), offset + values.nbytes
    return variables
