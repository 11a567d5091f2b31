"""Topologies of ancestral recombination trees (Definitions 2 and 3)."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from typing import NamedTuple


class Tree(NamedTuple):
    """A topology: its initial branching point and the two subtrees. The empty tree is None."""

    link: int
    left: "Tree | None" = None
    right: "Tree | None" = None

    def __str__(self) -> str:
        return newick(self)


def nodes(tree: Tree | None) -> tuple[int, ...]:
    """The set G of a tree's links, in rising order."""
    return () if tree is None else (*nodes(tree.left), tree.link, *nodes(tree.right))


def height(tree: Tree | None) -> int:
    """The generations that a tree needs."""
    return 0 if tree is None else 1 + max(height(tree.left), height(tree.right))


def topologies(G: Iterable[int]) -> list[Tree | None]:
    """Every topology whose internal nodes are the links `G`: a Catalan number of them."""
    links = sorted(set(G))
    return [
        Tree(link, left, right)
        for i, link in enumerate(links)
        for left, right in product(topologies(links[:i]), topologies(links[i + 1 :]))
    ] or [None]


def subtree_decompositions(tree: Tree) -> Iterator[tuple[Tree, ...]]:
    """The subtrees {T_β(H) : β ∈ H} for every H that holds the initial branching point.

    The subtree of the initial branching point comes first.
    """
    for (left, *below_left), (right, *below_right) in product(_hung(tree.left), _hung(tree.right)):
        yield Tree(tree.link, left, right), *filter(None, below_left + below_right)


def _hung(child: Tree | None) -> list[tuple[Tree | None, ...]]:
    """What stays attached to the parent, then the subtrees that fall off."""
    if child is None:
        return [(None,)]
    attached = list(subtree_decompositions(child))
    return [*attached, *((None, *subtrees) for subtrees in attached)]


def tree_of_cuts(cut_at: Mapping[int, int]) -> Tree | None:
    """The topology of a segmentation path, from the generation in which each link was cut."""
    if not cut_at:
        return None
    first = min(cut_at, key=cut_at.__getitem__)
    left = tree_of_cuts({link: at for link, at in cut_at.items() if link < first})
    right = tree_of_cuts({link: at for link, at in cut_at.items() if link > first})
    return Tree(first, left, right)


def newick(tree: Tree | None, n: int | None = None) -> str:
    """The tree in Newick format, with links as the names of internal nodes.

    Given the number of links `n`, each leaf is named after its sites, as in `((0,1)0,2-3)1;`.
    """

    def text(node: Tree | None, first: int, last: int) -> str:
        if node is not None:
            left, right = text(node.left, first, node.link), text(node.right, node.link + 1, last)
            return f"({left},{right}){node.link}"
        return "" if n is None else str(first) if first == last else f"{first}-{last}"

    return text(tree, 0, n or 0) + ";"
