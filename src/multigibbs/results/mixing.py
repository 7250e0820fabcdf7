"""The result of `fit_mixing`."""

import numpy as np
import pandas as pd

from multigibbs.display.analyses.mixing import MixingAnalysis
from multigibbs.errors import InputError
from multigibbs.geometry.arguments import AnnDataLike
from multigibbs.geometry.pattern import Pattern
from multigibbs.results.base import PatternResult
from multigibbs.runtime.seeds import stream
from multigibbs.schema.common import as_matrix
from multigibbs.simulation.swaps import MixingModel
from multigibbs.simulation.traces import SWEEPS, warn_of_drift


class MixingResult(PatternResult):
    """Which types mix, given where the points are. Made by `fit_mixing` and `open_result`.

    Attributes
    ----------
    dataset : xarray.Dataset
        Tests, coefficients, covariate effects and the plain enrichment.
    pattern : Pattern
    settings : dict
    notes : list of str
    """

    _analysis = MixingAnalysis

    def to_frame(self) -> pd.DataFrame:
        """Return a row per unordered pair, a type with itself included.

        Returns
        -------
        DataFrame
            ``type_a``, ``type_b``, ``selected``, ``sign``, ``p_value``, ``q_value`` and ``status``;
            for each ring ``beta_k``, ``se_k``, ``low_k`` and ``high_k`` (95%); and the first ring's
            plain ``enrichment``, with ``p_enrichment`` and ``q_enrichment``.
        """
        return super().to_frame()

    def negative_control(self) -> pd.DataFrame:
        """Count the pairs chosen in the data and with the types shuffled.

        Returns
        -------
        DataFrame
            A row for the data and for each control, with columns ``inter`` and ``intra``. Every
            pair of a control is false.
        """
        return MixingAnalysis(self.dataset).controls()

    def simulate(self, *, sweeps: int = SWEEPS, seed: int = 0) -> Pattern:
        """Deal the types out again over the same points, under the fitted model.

        Parameters
        ----------
        sweeps, seed : int
            As in `simulate_mixing`.

        Returns
        -------
        Pattern
        """
        data = self.dataset
        model = MixingModel(
            data["range"].values[0],
            as_matrix(data, "beta_penalised"),
            data["crowding"].values,
            np.nan_to_num(data["covariate"].values),
            data["effect"].values,
        )
        return warn_of_drift(model.draw(self.pattern, sweeps, stream(seed, "swaps")))

    def to_anndata(self, adata: AnnDataLike, *, key: str = "multigibbs_mixing") -> None:
        """Put the result in ``adata.uns[key]``, in place of any earlier one. Nothing else changes.

        The entry holds ``pairs`` (`to_frame`), ``types``, ``settings``, ``notes``, and matrices in
        the order of ``types``: ``q_value``, ``enrichment`` and ``q_enrichment`` of shape (p, p),
        and ``beta`` of shape (p, p, K). ``adata.write_h5ad`` saves it.

        Parameters
        ----------
        adata : anndata.AnnData
        key : str
        """
        if not hasattr(adata, "uns"):
            raise InputError(
                f"to_anndata takes an AnnData, not a {type(adata).__name__}. Open a file with "
                "anndata.read_h5ad, and save it afterwards with write_h5ad."
            )
        pairs = self.to_frame()
        matrices = ("beta", "q_value", "enrichment", "q_enrichment")
        texts = pairs.select_dtypes(exclude=["number", "bool"]).columns
        pairs = pairs.astype(dict.fromkeys(texts, object))
        adata.uns[key] = {
            "pairs": pairs,
            "types": self.dataset["type"].values.astype(object),
            **{name: as_matrix(self.dataset, name) for name in matrices},
            "settings": self.settings,
            "notes": "\n".join(self.notes),
        }
