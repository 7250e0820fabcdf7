"""Signs that a pattern calls for the mixing model, and not for a model of where points are."""

from multigibbs.errors import announce
from multigibbs.geometry.pattern import Pattern, has_guessed_window
from multigibbs.geometry.spacing import Spacing

_FEWEST_POINTS = 200
# Of chance. Real forests are above 0.75, and nine in ten tissue images below this.
_PACKED = 0.55
_MUCH_EMPTY = 0.2  # of the window. Uneven density alone gave a real forest 0.17
_CURE = "fit_mixing (multigibbs mixing) takes the positions as given, and is not misled by that."


def warn_of_tissue(pattern: Pattern, notes: list[str]) -> None:
    """Warn of points that are packed like cells, or leave much of a guessed window empty."""
    if len(pattern) < _FEWEST_POINTS or len(pattern.type_names) < 2:
        return
    spacing = Spacing(pattern.xy)
    if (closeness := spacing.closeness()) < _PACKED:
        announce(
            f"The points look packed, as cells are: whatever their types, close neighbours are "
            f"{closeness:.0%} as common as by chance. This model may report that as repulsion "
            f"between types. {_CURE}",
            notes,
        )
    if has_guessed_window(pattern) and (empty := spacing.empty_share(pattern.window)) > _MUCH_EMPTY:
        announce(
            f"About {empty:.0%} of the guessed window is empty. If no point could be there, this "
            f"model will report it as attraction between types. Give the true outline as the "
            f"window. Or {_CURE}",
            notes,
        )
