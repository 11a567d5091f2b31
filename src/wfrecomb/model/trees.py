"""Topologies of ancestral recombination trees (Definitions 2 and 3)."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

from wfrecomb.errors import InputError
from wfrecomb.model import limits
from wfrecomb.model.arguments import as_indices, as_whole
from wfrecomb.parameters import documented

_MOST_LISTED = 14  # links, which have 2,674,440 topologies


@documented(
    link="The number of the link that was cut first.",
    left="The tree of the sites before that link.",
    right="The tree of the sites after it.",
)
class Tree(NamedTuple):
    """An ancestral recombination tree: the order of a chromosome's crossovers, back in time.

    A stretch that has not been cut is None.

    Examples
    --------
    >>> from wfrecomb.theory import Tree
    >>> print(Tree(1, left=Tree(0)))
    ((,)0,)1;
    """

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


@documented()
def topologies(G: Iterable[int]) -> list[Tree | None]:
    """Every tree whose cuts are the links `G`, of which there may be up to 14.

    Returns
    -------
    A list of `Tree`.

    Examples
    --------
    >>> from wfrecomb import theory
    >>> [str(tree) for tree in theory.topologies([0, 1])]
    ['(,(,)1)0;', '((,)0,)1;']
    """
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


@documented()
def subtree_decompositions(tree: Tree) -> Iterator[tuple[Tree, ...]]:
    """Every way to cut a tree into subtrees, over which the paper's Theorem 4 sums.

    Returns
    -------
    An iterator of tuples of `Tree`. In each, the subtree with the first cut comes first.

    Examples
    --------
    >>> from wfrecomb import theory
    >>> tree = theory.Tree(1, theory.Tree(0))
    >>> [len(each) for each in theory.subtree_decompositions(tree)]
    [1, 2]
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


@documented(
    n="The number of links of the chromosome. With it, each leaf is named after its sites.",
)
def newick(tree: Tree | None, n: int | None = None) -> str:
    """A tree as text in the Newick format, with the links as the names of its internal nodes.

    Returns
    -------
    The text.

    Examples
    --------
    >>> from wfrecomb import theory
    >>> theory.newick(theory.Tree(1, theory.Tree(0)), n=3)
    '((0,1)0,2-3)1;'
    """

    def text(node: Tree | None, first: int, last: int) -> str:
        if node is not None:
            left, right = text(node.left, first, node.link), text(node.right, node.link + 1, last)
            return f"({left},{right}){node.link}"
        return "" if n is None else str(first) if first == last else f"{first}-{last}"

    n = None if n is None else as_whole(n, "n", 0, limits.SITES - 1)
    return text(as_tree(tree) if n is None else as_tree(tree, n), 0, n or 0) + ";"
