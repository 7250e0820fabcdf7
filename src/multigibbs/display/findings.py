"""What a result says, in plain words and a short table."""

import html

import numpy as np
import pandas as pd

from multigibbs.display.verdicts import MIXED, NEGATIVE, POSITIVE, UNTESTED, Verdicts, verdicts
from multigibbs.results.base import Result
from multigibbs.results.envelope import EnvelopeResult
from multigibbs.results.fit import FitResult

_SHOWN = 10
_NULLS = {
    "inhomogeneous": "each type redrawn from its own smoothed density",
    "csr": "complete spatial randomness",
    "toroidal": "random shifts",
    "labelling": "random relabelling",
    "fitted model": "the fitted Gibbs model",
}


def headline(result: Result) -> str:
    """Name the analysis and its data."""
    kind = "Envelope tests" if isinstance(result, EnvelopeResult) else "Gibbs model"
    return f"{kind} of {len(result.pattern):,} points of {len(result.pattern.type_names):,} types"


def findings(result: Result, interval: int = 0) -> list[str]:
    """Return the finding, a sentence or two at a time."""
    found = verdicts(result, interval)
    inter, tested = found.first != found.second, found.verdict != UNTESTED
    counts = np.bincount(found.verdict[inter], minlength=5)
    own, between = int(found.found[~inter].sum()), int(found.found[inter].sum())
    if isinstance(result, FitResult):
        lines = [
            f"{between:,} of {(tested & inter).sum():,} pairs of different types interact: "
            f"{counts[POSITIVE]:,} attract, {counts[NEGATIVE]:,} repel, and {counts[MIXED]:,} do "
            "both, at different distances.",
            f"{own:,} of {(tested & ~inter).sum():,} types interact with their own kind.",
            *_about_the_rule(result),
        ]
    else:
        settings, row = result.settings, found.frame.iloc[0]
        alpha, fdr = settings["alpha"], settings["fdr"]
        lines = [
            f"{between:,} of {(tested & inter).sum():,} ordered pairs of different types leave "
            f"their {1 - alpha:.0%} global envelope: "
            f"{counts[POSITIVE]:,} with more neighbours than expected, "
            f"{counts[NEGATIVE]:,} with fewer, {counts[MIXED]:,} both.",
            f"The null is {_NULLS[settings['null']]}, at distances of {row['r_min']:g} to "
            f"{row['r_max']:g}.",
            f"Chance alone would give about {alpha * (tested & inter).sum():,.0f}, and "
            f"{(found.frame['q_rank'][inter] <= fdr).sum():,} remain at a false discovery rate "
            f"of {fdr:g}.",
            f"{own:,} of {(tested & ~inter).sum():,} types leave it with their own kind.",
        ]
        fewer = (found.verdict[~inter] == NEGATIVE).sum()
        if fewer and settings["null"] == "inhomogeneous":
            lines.append(
                f"In {fewer:,} of them the neighbours are fewer than expected. That need not be "
                "repulsion: a density smoothed from few points is too clumpy. Try a wider "
                "bandwidth."
            )
    if not tested.all():
        lines.append(f"{(~tested).sum():,} pairs could not be tested; their status says why.")
    return lines


def _about_the_rule(result: FitResult) -> list[str]:
    settings = result.settings
    if settings["select"] == "fdr":
        lines = [
            f"They were chosen at a false discovery rate of {settings['fdr']:g}: on average, at "
            f"most about {settings['fdr']:.0%} of the chosen pairs are there by chance."
        ]
    elif settings["select"] == "given-pairs" or settings["penalty_fraction"] == 0:
        lines = [
            "Nothing was selected: these are all the pairs fitted. Judge them by their intervals."
        ]
    else:
        lines = [
            f"The rule was {settings['select']}, which has no error control: many may be false."
        ]
    if "path" in result.dataset:
        step = result.dataset["chosen_step"].sel(rule=settings["select"])
        if step == result.dataset.sizes["path_step"] - 1:
            lines.append(
                "It chose the smallest penalty that was tried, so its risk may have no minimum "
                "there. Distrust this choice."
            )
    if "control_selected" in result.dataset:
        counts = result.negative_control()["inter"]
        lines.append(
            f"Negative control: with every type shifted at random, so that none interact, the same "
            f"rule finds {counts.iloc[1:].mean():,.3g} pairs of different types (mean of "
            f"{len(counts) - 1}), against {counts.iloc[0]:,} in the data."
        )
    if not result.dataset.attrs["converged"]:
        lines.append("The fit did not converge; see the warnings.")
    return lines


def ranking(found: Verdicts) -> np.ndarray:
    """Order the rows: associations first, those between types before those within, then by p."""
    frame = found.frame
    if evidence := [name for name in ("p_value", "p_rank") if name in frame]:
        weakness = frame[evidence[0]].fillna(2)
    else:
        weakness = -frame.filter(regex=r"^beta_").abs().max(axis=1)
    return np.lexsort((weakness, found.first == found.second, ~found.found))


def strongest(result: Result) -> pd.DataFrame:
    """Return the first few associations, with the columns that matter most."""
    found = verdicts(result)
    rows = ranking(found)[: min(_SHOWN, found.found.sum())]
    wanted = r"^(type_.|sign|beta_\d+|q_value|inclusion|fixed|simulated|p_rank|above|below)$"
    return found.frame.iloc[rows].filter(regex=wanted)


def as_text(result: Result) -> str:
    """Summarise a result for a terminal."""
    table, lines = strongest(result), [headline(result), *findings(result)]
    if len(table):
        lines += ["", table.to_string(index=False, float_format="{:.3g}".format, na_rep="")]
    if result.notes:
        lines += ["", f"{len(result.notes)} warning(s): see .notes or the report."]
    return "\n".join(lines)


def as_html(result: Result) -> str:
    """Summarise a result for a notebook."""
    table, escape = strongest(result), html.escape
    parts = [f"<p><strong>{escape(headline(result))}</strong></p>"]
    parts.append(f"<p>{'<br>'.join(map(escape, findings(result)))}</p>")
    if len(table):
        parts.append(table.to_html(index=False, float_format="{:.3g}".format, na_rep="", border=0))
    if result.notes:
        items = "".join(f"<li>{escape(note)}</li>" for note in result.notes)
        parts.append(f"<details><summary>{len(result.notes)} warning(s)</summary>{items}</details>")
    # These classes stop Jupyter from typesetting a name with dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
