"""Whether the tiles' neighbours can be listed, judged before any is."""

from collections.abc import Iterable, Mapping

from multigibbs.geometry.pattern import Pattern, points_of
from multigibbs.geometry.spacing import Spacing, require_room
from multigibbs.mixing.tiles import bands_of, tile_count
from multigibbs.runtime.resources import has_room, resources

_PAIR_BYTES = 13  # in `Rings`, and while their crowds are counted


def check_room(pattern: Pattern, reach: float, spacing: Spacing) -> None:
    """Refuse a pattern if a process cannot hold the neighbours of the tiles that it works on."""
    _require_room_together(_pairs_by_tile(pattern, reach, spacing), reach, "")


def check_room_of_each(patterns: Mapping[str, Pattern], reach: float) -> None:
    """Do the same for a study, whose small patterns run side by side and large ones in turn."""
    small = {}
    for name, pattern in patterns.items():
        pairs = _pairs_by_tile(pattern, reach, None)
        if len(pairs) == 1:
            small[name] = pairs[0]
        else:
            _require_room_together(pairs, reach, f" in {name}")
    if small:
        _require_room_together(small.values(), reach, f" in {max(small, key=small.__getitem__)}")


def _pairs_by_tile(pattern: Pattern, reach: float, spacing: Spacing | None) -> list[int]:
    """Count ordered pairs of neighbours, or give 0 where the points are too few to matter."""
    pool = resources(reuse=True)
    if has_room(len(pattern) ** 2 * _PAIR_BYTES * pool.threads_per_process, pool.memory):
        return [0]
    sample, pairs = (spacing or Spacing(points_of(pattern))).pairs_by_place(reach)
    bands = bands_of(sample, tile_count(len(pattern)), reach)
    return [int(pairs[part].sum()) for part, _ in bands]


def _require_room_together(pairs: Iterable[int], reach: float, where: str) -> None:
    pool = resources(reuse=True)
    at_once = sum(sorted(pairs, reverse=True)[: pool.threads_per_process])
    require_room(at_once, _PAIR_BYTES, pool.memory, f"{reach:g}{where}")
