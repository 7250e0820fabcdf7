"""What a result says, in plain words and a short table."""

import html

import pandas as pd
import xarray as xr

from multigibbs.display.axes import about_the_axes, specific_pairs, why_no_axes
from multigibbs.display.study_findings import study_findings
from multigibbs.display.tables import control_table
from multigibbs.display.tallies import between_and_within, in_words, ranking
from multigibbs.display.verdicts import (
    UNTESTED,
    Verdicts,
    difference_verdicts,
    enrichment_verdicts,
    verdicts,
)
from multigibbs.envelope.nulls import null_for
from multigibbs.gibbs.selection.registry import rule_for
from multigibbs.schema.common import notes_of, settings_of
from multigibbs.schema.fit import axis_count
from multigibbs.schema.study import comparison_of, is_study

TITLES = {
    "fit": "Gibbs model",
    "mixing": "Mixing model",
    "envelope": "Envelope tests",
    "study": "Study",
}
_SHOWN = 10
_TELLING = (
    r"^(type_.|sign|higher_in|contrast|beta_\d+|q_value|inclusion|enrichment"
    r"|fixed|simulated|p_rank|above|below)$"
)


def headline(data: xr.Dataset) -> str:
    """Name the analysis and its data."""
    points = f"{data.sizes['point']:,} points of {data.sizes['type']:,} types"
    space = " in three dimensions" * ("point_z" in data)
    patterns = f"{data.sizes['sample']:,} patterns, with " if is_study(data) else ""
    return f"{TITLES[data.attrs['analysis']]} of {patterns}{points}{space}"


def findings(data: xr.Dataset, interval: int = 0) -> list[str]:
    """Return the finding, a sentence or two at a time."""
    if is_study(data):
        return [line for section in study_findings(data) for line in section]
    found = verdicts(data, interval)
    about = {"fit": _about_the_fit, "mixing": _about_the_mixing, "envelope": _about_the_tests}
    lines = about[data.attrs["analysis"]](data, found)
    if untested := (found.verdict == UNTESTED).sum():
        lines.append(f"{untested:,} pairs could not be tested; their status says why.")
    return lines


def _about_the_mixing(data: xr.Dataset, found: Verdicts) -> list[str]:
    (between, within), plain = between_and_within(found), enrichment_verdicts(data)
    pairs, signs, own_kind = in_words(between, within)
    if not within.tested and not between.tested:
        return ["No pair could be tested."]
    lines = [f"{own_kind}: {within.positive:,} attract it and {within.negative:,} repel it."]
    if between.tested:
        marked = plain.found & (found.first != found.second)
        lines = [
            f"{pairs} interact: {signs}",
            *lines,
            f"The plain enrichment marks {marked.sum():,} pairs of different types. Of these, "
            f"{(marked & found.found).sum():,} remain once the other pairs are allowed for.",
        ]
    lines.append(
        "Positions are taken as given, and a pair is judged against ordinary pairs. The false "
        f"discovery rate aimed at is {settings_of(data)['fdr']:g}."
    )
    if data.sizes["term"] == 1:
        lines.append("No covariate was given, so types that share a region count as attracting.")
    if alone := data.attrs["alone"]:
        lines.append(f"{alone:,} point(s) have no neighbour in range, and say nothing of pairs.")
    if "control_selected" in data:
        inter, intra = control_table(data).iloc[1:].mean()
        lines.append(
            f"Negative control: with the types shuffled, the same fit finds {inter:.3g} pairs of "
            f"different types and {intra:.3g} of one (mean of {data.sizes['control']})."
        )
    return lines + ["The fit did not converge; see the warnings."] * (not data.attrs["converged"])


def _about_the_fit(data: xr.Dataset, found: Verdicts) -> list[str]:
    between, within = between_and_within(found)
    pairs, signs, own_kind = in_words(between, within)
    if not axis_count(data):
        no_axes = [why_no_axes(data)] if "q_value" in data else []
        return [f"{pairs} interact: {signs}", f"{own_kind}.", *no_axes, *_about_the_rule(data)]
    return [
        *about_the_axes(data),
        "An axis may be a habitat that nobody mapped, or types that all attract each other.",
        f"{pairs} were chosen: {signs} Of these, {between.found - specific_pairs(data):,} may "
        f"follow from the axes, which leaves {specific_pairs(data):,} specific.",
        f"{own_kind}, which such a habitat can also cause.",
        *_about_the_rule(data),
    ]


def _about_the_tests(data: xr.Dataset, found: Verdicts) -> list[str]:
    (between, within), settings = between_and_within(found), settings_of(data)
    alpha, fdr, null = settings["alpha"], settings["fdr"], null_for(settings["null"])
    q_values, row = found.frame["q_rank"][found.first != found.second], found.frame.iloc[0]
    lines = [
        f"{between.found:,} of {between.tested:,} ordered pairs of different types leave their "
        f"{1 - alpha:.0%} global envelope: {between.positive:,} with more neighbours than "
        f"expected, {between.negative:,} with fewer, {between.mixed:,} both.",
        f"The null is {null.description}, at distances of {row['r_min']:g} to {row['r_max']:g}.",
        f"Chance alone would give about {alpha * between.tested:,.0f}, and "
        f"{(q_values <= fdr).sum():,} remain at a false discovery rate of {fdr:g}.",
        f"{within.found:,} of {within.tested:,} types leave it with their own kind.",
    ]
    if "n_sim" in data:
        got = data["n_sim"].values
        lines.append(
            f"{((got > 0) & (got < settings['n_sim'])).sum():,} pairs were stopped early, since "
            "they plainly would not reject. Their p-values and envelopes rest on fewer simulations."
        )
    if within.negative and null.estimates_intensity:
        lines.append(
            f"In {within.negative:,} of them the neighbours are fewer than expected. That need not "
            "be repulsion: a density smoothed from the same points is too clumpy."
        )
    return [*lines, null.caveat] if null.caveat else lines


def _about_the_rule(data: xr.Dataset) -> list[str]:
    settings = settings_of(data)
    lines = [rule_for(settings["select"], settings["penalty_fraction"]).claim.format(**settings)]
    if axis_count(data):
        lines[0] += " That does not cover what the axes cause: for links, read the specific pairs."
    if "path" in data:
        step = data["chosen_step"].sel(rule=settings["select"])
        if step == data.sizes["path_step"] - 1:
            lines.append(
                "It chose the smallest penalty that was tried, so its risk may have no minimum "
                "there. Distrust this choice."
            )
    if "control_selected" in data:
        counts = control_table(data)["inter"]
        lines.append(
            f"Negative control: with every type shifted at random, so that none interact, the same "
            f"rule finds {counts.iloc[1:].mean():,.3g} pairs of different types (mean of "
            f"{len(counts) - 1}), against {counts.iloc[0]:,} in the data."
        )
    if axis_count(data) and "control_strength" in data and data["control_strength"].notnull().any():
        lines.append(
            f"The controls' strongest axis has strength {data['control_strength'].max():.2f}, "
            f"against {data['axis_strength'].min():.2f} for the weakest in the data."
        )
    if not data.attrs["converged"]:
        lines.append("The fit did not converge; see the warnings.")
    return lines


def _strongest(data: xr.Dataset) -> dict[str, pd.DataFrame]:
    """Return the first few associations, with the columns that matter most, under any titles."""
    results, tables = {"": verdicts(data)}, {}
    if is_study(data) and comparison_of(data):
        results = {"Over the study:": results[""], "Differences:": difference_verdicts(data)}
    for title, found in results.items():
        if len(rows := ranking(found)[: min(_SHOWN, found.found.sum())]):
            columns = found.frame.filter(regex=_TELLING).columns.tolist()
            if "contrast" in columns:
                columns.remove("sign")  # `higher_in` says it in the groups' own names
            tables[title] = found.frame.iloc[rows][columns + ["specific"] * bool(axis_count(data))]
    return tables


def as_text(data: xr.Dataset) -> str:
    """Summarise a result for a terminal."""
    lines, notes = [headline(data), *findings(data)], notes_of(data)
    for title, table in _strongest(data).items():
        lines += ["", *filter(None, [title])]
        lines.append(table.to_string(index=False, float_format="{:.3g}".format, na_rep=""))
    if notes:
        lines += ["", f"{len(notes)} warning(s): see .notes or the report."]
    return "\n".join(lines)


def as_html(data: xr.Dataset) -> str:
    """Summarise a result for a notebook."""
    notes, escape = notes_of(data), html.escape
    parts = [f"<p><strong>{escape(headline(data))}</strong></p>"]
    parts.append(f"<p>{'<br>'.join(map(escape, findings(data)))}</p>")
    for title, table in _strongest(data).items():
        parts += [f"<p>{title}</p>"] * bool(title)
        parts.append(table.to_html(index=False, float_format="{:.3g}".format, na_rep="", border=0))
    if notes:
        items = "".join(f"<li>{escape(note)}</li>" for note in notes)
        parts.append(f"<details><summary>{len(notes)} warning(s)</summary>{items}</details>")
    # These classes stop Jupyter from typesetting a name with dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
