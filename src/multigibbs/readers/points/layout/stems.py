"""One point per tree. A tree's stems share its identifier and species, and stand together."""

import numpy as np

from multigibbs.errors import announce
from multigibbs.readers.points.layout.identifiers import identifier_codes
from multigibbs.readers.points.layout.rows import Rows, combined, first_of_each
from multigibbs.readers.tables import columns
from multigibbs.readers.tables.name_words import suggests

_MOST_STRAYS = 0.2  # of further stems, before the identifiers count as reused
_USUAL_SLIPS = 0.01  # of further stems, which any census mislabels or misplaces
_WIDEST_STOOL = 5.0  # the least distance, in metres or feet, at which stems are far apart


def further_stems(
    rows: Rows, column: str, diameter: np.ndarray | None, notes: list[str]
) -> np.ndarray:
    """Mark the table's rows that are not a tree's thickest stem, or without diameters its first."""
    further = np.zeros(len(rows.table.frame), bool)
    order = np.arange(len(rows))
    if len(rows):
        if diameter is not None:
            order = np.argsort(-np.nan_to_num(diameter[rows.places], nan=-np.inf), kind="stable")
        tree = _trees(rows, column, notes)[order]
        further[rows.places[order]] = first_of_each(tree) != np.arange(len(rows))
    return further


def _trees(rows: Rows, column: str, notes: list[str]) -> np.ndarray:
    """Return a code for each tree, telling apart those that were given one identifier."""
    tree = identifier_codes(rows.column(column))
    further = np.count_nonzero(first_of_each(tree) != np.arange(len(rows)))
    if not further:
        return tree
    stool = _WIDEST_STOOL if len(rows) < 30 else min(_WIDEST_STOOL, rows.extent.max() / 4)
    reach = max(rows.spacing, rows.extent.max() / 50, stool)
    far, unlike = _strays(rows, tree, reach)
    if (far | unlike).sum() > _MOST_STRAYS * further and far.any():
        parted = _within_quadrats(rows, tree, reach)
    else:
        parted = combined(tree, np.where(far & unlike, rows.types + 1, 0))
        if (doubtful := np.count_nonzero(far != unlike)) > _USUAL_SLIPS * further:
            line = rows.table.frame.index[rows.places[far != unlike][0]]
            announce(
                f"{doubtful:,} rows share their {column!r} with a stem that is far away or of "
                f"another type (first on line {line}). They count as one tree with it.",
                notes,
            )
    if extra := len(np.unique(parted)) - (len(rows) - further):
        announce(
            f"Values of {column!r} are reused, by stems far apart or of different types. These "
            f"count as {extra:,} more trees, and not as further stems.",
            notes,
        )
    return parted


def _strays(rows: Rows, tree: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """Mark the stems that are far from their tree's first, and those of another type."""
    first = first_of_each(tree)
    return np.hypot(*(rows.xy - rows.xy[first]).T) > reach, rows.types != rows.types[first]


def _within_quadrats(rows: Rows, tree: np.ndarray, reach: float) -> np.ndarray:
    """Find the column within which identifiers are unique; without one, go by closeness alone."""
    for name in rows.table.frame:
        if suggests(name, columns.TILES | columns.SAMPLES):
            parted = combined(tree, rows.coded(name).codes)
            further = len(rows) - parted.max() - 1
            if np.logical_or(*_strays(rows, parted, reach)).sum() <= _MOST_STRAYS * further:
                return combined(parted, rows.types)
    tree = combined(tree, rows.types)
    loose = np.arange(len(rows))
    while len(loose := loose[_strays(rows.where(loose), tree[loose], rows.spacing / 4)[0]]):
        tree[loose] = tree.max() + 1 + np.unique(tree[loose], return_inverse=True)[1]
    return tree
