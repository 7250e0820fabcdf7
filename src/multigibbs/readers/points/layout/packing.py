"""What the spacing of cells shows of a column's groups: cells of one tissue keep each other off."""

import numpy as np

from multigibbs.readers.points.layout.rows import Rows

_FEWEST_CELLS = 100
_UNLIKELY = 1e-6  # every column of every sample is tried
_MOST_ALIKE = 0.3  # of the close pairs that would be of one group by chance
# By chance, a quarter of all points have their nearest neighbour within this share of the sixth's
# distance. Of packed cells, few do.
_CLOSE = 0.236
_MOST_CLOSE = 0.1
_MOST_MIXING = 1.3  # relative to chance


def crowd_each_other(rows: Rows, name: str) -> bool:
    """Tell whether the closest cells are nearly always of different groups, as in two tissues."""
    from scipy.special import bdtr

    if len(rows) < _FEWEST_CELLS:
        return False
    nearest, distance, _ = rows.neighbours
    group = rows.coded(name).codes
    cells = np.argsort(distance, kind="stable")[: len(rows) // 4]
    is_second_of_a_pair = (nearest[nearest[cells]] == cells) & (nearest[cells] < cells)
    cells = cells[~is_second_of_a_pair]
    alike = np.count_nonzero(group[cells] == group[nearest[cells]])
    chance = _chance_of_one_group(group)
    is_rare = alike < _MOST_ALIKE * chance * len(cells)
    return bool(is_rare and bdtr(alike, len(cells), chance) < _UNLIKELY)


def fit_together(rows: Rows, name: str) -> bool:
    """Tell whether the groups' cells are packed among each other, as in one tissue."""
    group = rows.coded(name).codes
    others = group != np.bincount(group).argmax()
    if others.sum() < _FEWEST_CELLS:
        return False
    nearest, distance, to_sixth = rows.neighbours
    are_close = distance <= _CLOSE * to_sixth
    # Two lattices may interleave with room to spare, but then every neighbour is of the other.
    mixing = (group != group[nearest]).mean() / (1 - _chance_of_one_group(group))
    return bool(are_close[others].mean() < _MOST_CLOSE and mixing < _MOST_MIXING)


def _chance_of_one_group(group: np.ndarray) -> float:
    return float(np.sum((np.bincount(group) / len(group)) ** 2))
