"""Niches as the variables that `schema.niches` declares."""

from collections.abc import Sequence

import numpy as np

from multigibbs.errors import announce
from multigibbs.geometry.pattern import Pattern, origin_of
from multigibbs.mixing.niches.placing import Places
from multigibbs.runtime.store import Arrays

_NAMED_SHARE = 2 / 3  # a name lists types until they make up so much of its niche
_MOST_NAMED = 3


def niche_arrays(
    type_names: Sequence[str],
    types: np.ndarray,
    places: Sequence[Places],
    wanted: int | None,
    notes: list[str],
) -> Arrays:
    """Describe the niches, the largest first, given the ``types`` of all patterns' points."""
    niche = np.concatenate([each.niche for each in places])
    counts = np.zeros((places[0].heard.shape[1], len(type_names)), np.int64)
    np.add.at(counts, (niche, types), 1)
    sizes = counts.sum(axis=1)
    order = np.argsort(-sizes, kind="stable")
    held = counts[order[: np.count_nonzero(sizes)]]
    if wanted and len(held) < wanted:
        announce(f"Of the {wanted} niches asked for, only {len(held)} hold any point.", notes)
    return {
        "niche": np.array(_names(held, type_names), object),
        "niche_count": held,
        "point_niche": np.argsort(order).astype(np.int8)[niche],
        "point_probability": np.concatenate([each.probability for each in places]),
    }


def label_column(patterns: Sequence[Pattern]) -> dict[str, str]:
    """Return the attribute that names the tables' column of identifiers, if all have the same."""
    origins = [origin_of(each) for each in patterns]
    names = {None if each is None else each.column for each in origins}
    name = names.pop()
    return {"label_column": name} if name and not names else {}


def origin_arrays(patterns: Sequence[Pattern]) -> Arrays:
    """Return where the points stood in their tables, if every pattern was read from one."""
    origins = [each for each in map(origin_of, patterns) if each is not None]
    if len(origins) < len(patterns):
        return {}
    arrays = {"point_row": np.concatenate([each.rows for each in origins])}
    if label_column(patterns):
        arrays["point_label"] = np.concatenate([each.labels() for each in origins])
    return arrays


def _names(counts: np.ndarray, type_names: Sequence[str]) -> list[str]:
    names: list[str] = []
    for own in counts:
        commonest = np.argsort(-own, kind="stable")
        needed = np.searchsorted(own[commonest].cumsum(), _NAMED_SHARE * own.sum()) + 1
        plain = " + ".join(type_names[n] for n in commonest[: min(needed, _MOST_NAMED)])
        name = plain
        number = 1
        while name in names:
            number += 1
            name = f"{plain} ({number})"
        names.append(name)
    return names
