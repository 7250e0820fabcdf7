"""The result of `fit_study`."""

import pandas as pd

from multigibbs.display.analyses.study import StudyAnalysis
from multigibbs.display.niche_differences import niche_difference_table
from multigibbs.display.study_tables import difference_table, study_controls, unit_table
from multigibbs.results.niches import NicheResult


class StudyResult(NicheResult):
    """Pairs over a study, and their differences. Made by `fit_study` and `open_result`.

    Attributes
    ----------
    dataset : xarray.Dataset
        The tests, each unit's counts of close pairs, and the points.
    settings : dict
    notes : list of str
    """

    _analysis = StudyAnalysis

    def to_frame(self) -> pd.DataFrame:
        """Return a row per unordered pair, over the whole study.

        Returns
        -------
        DataFrame
            ``type_a``, ``type_b``, ``selected``, ``sign``, ``p_value``, ``q_value`` and ``status``;
            for each ring ``beta_k``, ``se_k``, ``low_k`` and ``high_k`` (95%); and the number of
            ``units`` that took part. The mixing model adds the test within niches, as in
            `MixingResult.to_frame`.
        """
        return super().to_frame()

    def differences(self) -> pd.DataFrame:
        """Return a row per unordered pair, for the groups or the number that was compared.

        Returns
        -------
        DataFrame
            The columns of `to_frame` up to ``units``. ``beta_k`` is now the difference that
            ``contrast`` names, and ``sign`` is "higher", "lower", "mixed" or "none". ``higher_in``
            names the group in which a chosen pair attracts more, or repels less.
        """
        return difference_table(self.dataset)

    def niche_differences(self) -> pd.DataFrame:
        """Return a row per niche: whether its share of a unit's points differs between the groups.

        Returns
        -------
        DataFrame
            Indexed as `niches` is. ``selected``, ``higher_in``, ``p_value``, ``q_value`` and
            ``status``; and for each group ``share_<group>``, the plain mean over its units. Along a
            number, the groups shown are the units below and above its mean.
        """
        return niche_difference_table(self.dataset)

    def by_unit(self) -> pd.DataFrame:
        """Return a row per unit and pair, for models of your own.

        Returns
        -------
        DataFrame
            ``unit``, ``group``, ``type_a``, ``type_b`` and ``status``; the two types' points,
            ``count_a`` and ``count_b``; and for each ring the close pairs ``observed_k`` and
            ``expected_k``, with ``beta_k``, half the log of their ratio, and its ``se_k``. A paired
            unit has rows for each of its groups. A pair that no unit can measure has none.
        """
        return unit_table(self.dataset)

    def negative_control(self) -> pd.DataFrame:
        """Count the differences chosen in the data and with the groups shuffled.

        Returns
        -------
        DataFrame
            A row for the data and for each control, with columns ``inter`` and ``intra``. Every
            difference in a control is false.
        """
        return study_controls(self.dataset)
