"""Plots against distance or penalty: a pair's interaction, its envelope, and the path."""

from typing import Any

import numpy as np
import xarray as xr

from multigibbs.display.analysis import Analysis
from multigibbs.display.canvas import axes_or_new, literal, type_codes
from multigibbs.display.reaches import has_curves
from multigibbs.display.tables import SIZE_AND_DISTANCE
from multigibbs.display.verdicts import BLUE, GREEN, ORANGE, PURPLE, YELLOW
from multigibbs.errors import InputError
from multigibbs.schema.common import OK, names_of, settings_of
from multigibbs.schema.envelope import one_interval
from multigibbs.schema.fit import ladder_of

_SIZE = (5.5, 3.8)
_INK = "#222222"
_ROOM_FOR_A_TICK = 4  # characters, between a ladder's first two ranges
_MOST_PATHS = 400
_RULE_STYLES = ((YELLOW, "--"), (BLUE, "-"), (PURPLE, ":"), (GREEN, "-."), ("#000000", (0, (5, 4))))


def draw_pair(analysis: Analysis, type_a: str, type_b: str, ax: Any) -> Any:
    """Draw a pair's interaction against distance."""
    fit = analysis.data
    names = names_of(fit)
    a, b = (names[n] for n in sorted(type_codes([type_a, type_b], names)))
    here = (fit["type_a"] == a) & (fit["type_b"] == b)
    pair = int(here.values.argmax())
    data = fit.isel(pair=pair)
    data = data.isel(step=data["range"].notnull().values)
    edges = np.append(0, data["range"].values)
    beta = data["beta"].values
    is_curved = has_curves(fit) and bool(data["selected"])
    ax = axes_or_new(ax, _SIZE)
    ax.axhline(0, color="#888888", linewidth=0.8)
    unbounded = (
        data["beta_separated"].values if "beta_separated" in data else np.zeros(len(beta), bool)
    )
    ends = np.concatenate([[0], beta, data.get("beta_low", []), data.get("beta_high", [])])
    floor = np.min(ends[np.isfinite(ends)]) - 0.3 * np.ptp(ends[np.isfinite(ends)])
    for k, value in enumerate(beta):
        span = edges[k : k + 2]
        colour = ORANGE if value > 0 else BLUE if value < 0 else "#888888"
        if unbounded[k]:
            words = "unbounded ↑" if value > 0 else "hard core ↓"
            place = (span.mean(), 0.93 if value > 0 else 0.04)
            ax.annotate(words, place, xycoords=ax.get_xaxis_transform(), ha="center", color=colour)
            continue
        ax.plot(span, [value, value], color=colour, linewidth=2.5, solid_capstyle="butt")
        if "beta_se" in data:
            low, high = data["beta_low"].values[k], data["beta_high"].values[k]
            if low == -np.inf:
                low = floor
                ax.text(span.mean(), low, "no lower limit ↓", ha="center", va="bottom")
            ax.fill_between(
                span, low, high, color=colour, alpha=0.12 if is_curved else 0.2, linewidth=0
            )
    state = "with 95% intervals" if "beta_se" in data else "penalised estimate"
    if not data["selected"]:
        state = "not selected" if data["status"] == OK else data["status"].item()
    if analysis.estimates_every_pair and data["status"] == OK and np.isfinite(beta).any():
        state = f"q = {float(data['q_value']):.2g}; estimates with 95% intervals"
    if is_curved:
        _draw_curve(ax, data.sel(curved=pair))
        height, reach, shortest, longest = (float(data[name]) for name in SIZE_AND_DISTANCE)
        state = f"height {height:.2f}, reach {reach:.3g} ({shortest:.3g} to {longest:.3g})"
        state = state.replace("inf", "∞")
    label = "distance"
    if ladder_of(fit) is not None:  # its inner rings are too thin to see on a plain scale
        ax.set_xscale("function", functions=(_signed_root, _signed_square))
        ax.xaxis.set_major_formatter("{x:g}")
        if max(len(f"{edge:g}") for edge in edges) > _ROOM_FOR_A_TICK:
            ax.tick_params("x", labelrotation=45)
        label = "distance (square-root scale)"
    title = f"{literal(a)} and {literal(b)}\n{state}"
    ax.set(xlim=(0, edges[-1]), xticks=edges, xlabel=label, title=title)
    ax.title.set_wrap(True)
    ax.set_ylabel("β  (above 0: attraction)")
    return ax.figure


def _draw_curve(ax: Any, pair: xr.Dataset) -> None:
    distance = pair["distance"].values
    band = (pair["curve_low"].values, pair["curve_high"].values)
    ax.fill_between(distance, *band, color=_INK, alpha=0.18, linewidth=0, label="95% band")
    ax.plot(distance, pair["curve"].values, color=_INK, linewidth=2, label="curve")
    ax.plot([], [], color=ORANGE if pair["height"] > 0 else BLUE, linewidth=2.5, label="rings")
    ax.legend(frameon=False, fontsize="small")


def _signed_root(values: np.ndarray) -> np.ndarray:
    return np.asarray(np.sign(values) * np.sqrt(np.abs(values)))


def _signed_square(values: np.ndarray) -> np.ndarray:
    return np.asarray(values * np.abs(values))


def draw_envelope(tests: xr.Dataset, fixed: str, simulated: str, interval: int, ax: Any) -> Any:
    """Draw a pair's observed curve in its global envelope."""
    type_codes([fixed, simulated], names_of(tests))
    data = one_interval(tests, interval)
    here = (data["fixed"] == fixed) & (data["simulated"] == simulated) & (data["status"] == OK)
    if not here.any():
        raise InputError(
            f"The pair ({fixed}, {simulated}) was not tested. See to_frame()'s status."
        )
    data = data.isel(pair=int(here.values.argmax())).sel(r=slice(data["r_min"], data["r_max"]))
    r = data["r"].values
    settings = settings_of(tests)
    keys = ("observed", "expected", "lower", "upper")
    baseline = r if settings["statistic"] == "L" else 0
    observed, expected, low, high = (data[key].values - baseline for key in keys)
    ax = axes_or_new(ax, _SIZE)
    label = f"{1 - settings['alpha']:.0%} global envelope"
    ax.fill_between(r, low, high, color="#DDDDDD", linewidth=0, label=label)
    ax.plot(r, expected, color="#666666", linestyle="--", linewidth=1, label="null mean")
    ax.plot(r, observed, color="black", label="observed")
    for outside, colour, marker in ((observed > high, ORANGE, "^"), (observed < low, BLUE, "v")):
        ax.scatter(r[outside], observed[outside], 22, colour, marker=marker, zorder=3)
    title = (
        f"{literal(simulated)} (simulated) round {literal(fixed)}\np = {float(data['p_rank']):.3g}"
    )
    ylabel = "L(r) - r" if settings["statistic"] == "L" else "pair correlation"
    ax.set(xlabel="distance r", ylabel=ylabel, title=title)
    ax.legend(frameon=False, fontsize="small")
    return ax.figure


def draw_path(data: xr.Dataset, axes: Any) -> Any:
    """Draw the coefficients and the risks along the penalty path."""
    if "path" not in data:
        raise InputError("Only a cross-validated fit has a path. Fit with select='cv-inverse'.")
    left, right = axes_or_new(axes, (11, 4.2), columns=2)
    fraction = data["gamma"].values / data.attrs["gamma_max"]
    beta = data["path"].values
    active = np.abs(beta).max(axis=2) > 0
    first = np.argsort(-active.sum(axis=0), kind="stable")[
        : min(_MOST_PATHS, active.any(axis=0).sum())
    ]
    largest = np.abs(beta[-1, first]).argmax(axis=1)
    intra = (data["type_a"] == data["type_b"]).values[first]
    look = {"linewidth": 1.3 if len(first) < 30 else 0.5, "alpha": 1 if len(first) < 30 else 0.6}
    for kind, colour, label in (
        (intra, "#999999", "within a type"),
        (~intra, BLUE, "between types"),
    ):
        if kind.any():
            left.plot(fraction, beta[:, first[kind], largest[kind]], color=colour, **look)
            left.plot([], [], color=colour, label=label)
    rule = settings_of(data)["select"]
    chosen = fraction[int(data["chosen_step"].sel(rule=rule))]
    left.axvline(chosen, color=ORANGE, label=f"chosen by {rule}")
    left.set_ylabel("each pair's largest β")
    for name, (colour, dashes) in zip(data["rule"].values, _RULE_STYLES, strict=True):
        risk = data["risk"].sel(rule=name).values
        step = int(data["chosen_step"].sel(rule=name))
        # The start sets the scale: the far end of a residual's risk can be astronomical.
        spread = max(risk[0] - risk.min(), np.median(risk) - risk.min(), 1e-300)
        scaled = np.minimum((risk - risk.min()) / spread, 9)
        label = f"{name}: {active[step].sum():,} pairs"
        right.plot(fraction, scaled, color=colour, linestyle=dashes, label=label)
        right.scatter(fraction[step], scaled[step], 40, colour, zorder=3)
    right.set(ylim=(-0.08, 2.1), ylabel="risk above its minimum, rescaled")
    for ax in (left, right):
        ax.set(xscale="log", xlim=(1, fraction[-1]), xlabel="penalty, as a fraction of the largest")
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(lambda x, _: f"{x:g}" if f"{x:e}"[0] in "25" else "")
        ax.legend(loc="upper left", fontsize="small", edgecolor="none")
    return left.figure
