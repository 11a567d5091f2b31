import numpy as np

from wfrecomb.experiments.categories import partition_index, tree_index
from wfrecomb.experiments.scope import Scope
from wfrecomb.model import Model
from wfrecomb.model.trees import tree_of_cuts
from wfrecomb.simulate import kernels
from wfrecomb.simulate.rng.streams import Block
from wfrecomb.theory.finite.partitions import partitions


def test_labels_are_sorted_into_their_partitions():
    labels = np.random.default_rng(0).integers(5, size=(300, 6))
    for row, index in zip(labels, partition_index(labels), strict=True):
        parts = sorted(tuple(np.flatnonzero(row == label)) for label in set(row))
        assert partitions(6)[index] == tuple(parts)


def test_paths_are_sorted_into_their_trees():
    cut_at = kernels.segmentation.cut_times(Model.of([0.15] * 5), 9, np.arange(5), Block(0, 0, 300))
    trees, times = Scope(5, ()).trees, np.array([0, 3, 9])
    for path, indices in zip(cut_at, tree_index(cut_at, times, trees), strict=True):
        for t, index in zip(times, indices, strict=True):
            assert trees[index] == tree_of_cuts(
                {link: at for link, at in enumerate(path) if at <= t}
            )
