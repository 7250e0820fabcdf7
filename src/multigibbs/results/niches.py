"""What the results of the mixing model share."""

import pandas as pd

from multigibbs.display.niches import niche_table, point_table
from multigibbs.results.base import Result


class NicheResult(Result):
    """A result that may have niches."""

    def niches(self) -> pd.DataFrame:
        """Return a row per niche, the largest first; none if no niche was found.

        Returns
        -------
        DataFrame
            Indexed by the niche's name, which lists its commonest types. ``share`` is its share of
            all points. A column for each type gives that type's share of the niche's points.
        """
        return niche_table(self.dataset)

    def point_niches(self) -> pd.DataFrame:
        """Return a row per point, in the pattern's order, and for a study pattern by pattern.

        Returns
        -------
        DataFrame
            The likeliest ``niche`` and its ``probability``, both missing if no niche was found.
            Then a study's ``sample``, the coordinates and the ``type``. To join niches to the table
            that was read, use ``row``, which counts its rows from 1, or its own identifier.
        """
        return point_table(self.dataset)
