"""Topologies of ancestral recombination trees (Definitions 2 and 3)."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

from wfrecomb.errors import InputError
from wfrecomb.model import limits
from wfrecomb.model.arguments import as_indices, as_whole

_MOST_LISTED = 14  # links, which have 2,674,440 topologies


class Tree(NamedTuple):
    """A topology: its initial branching point and the two subtrees. The empty tree is None."""

    link: int
    left: "Tree | None" = None
    right: "Tree | None" = None

    def __str__(self) -> str:
        return newick(self)


def as_tree(tree: Any, n: int = limits.SITES - 1, first: int = 0) -> Tree | None:
    """A topology on the links from `first` to `n` - 1, checked."""
    if tree is None:
        return None
    if not isinstance(tree, Tree):
        raise InputError(f"A topology is a Tree(link, left, right) or None, not {tree!r:.60}.")
    link = as_whole(tree.link, "Links rise from left to right, so this tree's link", first, n - 1)
    return Tree(link, as_tree(tree.left, link, first), as_tree(tree.right, n, link + 1))


def nodes(tree: Tree | None) -> tuple[int, ...]:
    """The set G of a tree's links, in rising order."""
    return () if tree is None else (*nodes(tree.left), tree.link, *nodes(tree.right))


def height(tree: Tree | None) -> int:
    """The generations that a tree needs."""
    return 0 if tree is None else 1 + max(height(tree.left), height(tree.right))


def topologies(G: Iterable[int]) -> list[Tree | None]:
    """Every topology whose internal nodes are the links `G`: a Catalan number of them."""
    links = as_indices(G, "G", limits.SITES - 1)
    if len(links) > _MOST_LISTED:
        raise InputError(f"Topologies are listed for at most {_MOST_LISTED} links. Choose fewer.")
    return _topologies(links)


def _topologies(links: list[int]) -> list[Tree | None]:
    return [
        Tree(link, left, right)
        for i, link in enumerate(links)
        for left, right in product(_topologies(links[:i]), _topologies(links[i + 1 :]))
    ] or [None]


def subtree_decompositions(tree: Tree) -> Iterator[tuple[Tree, ...]]:
    """The subtrees {T_β(H) : β ∈ H} for every H that holds the initial branching point.

    The subtree of the initial branching point comes first.
    """
    if (checked := as_tree(tree)) is None:
        raise InputError("The empty tree has no branching point, and so no subtrees.")
    return _decompositions(checked)


def _decompositions(tree: Tree) -> Iterator[tuple[Tree, ...]]:
    for (left, *below_left), (right, *below_right) in product(_hung(tree.left), _hung(tree.right)):
        yield Tree(tree.link, left, right), *filter(None, below_left + below_right)


def _hung(child: Tree | None) -> list[tuple[Tree | None, ...]]:
    """What stays attached to the parent, then the subtrees that fall off."""
    if child is None:
        return [(None,)]
    attached = list(_decompositions(child))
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

    n = None if n is None else as_whole(n, "n", 0, limits.SITES - 1)
    return text(as_tree(tree) if n is None else as_tree(tree, n), 0, n or 0) + ";"
