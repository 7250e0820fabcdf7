"""Two worker processes beside one, and ten times the adults beside once."""

import tempfile

import measure
import numpy as np
import xarray as xr
from distributed import Client

import multigibbs as mg
from multigibbs.gibbs.design.stored import Design
from multigibbs.runtime.store import Store

R = np.arange(1, 61) / 2


def warm_up(adults, **model):
    """Load the libraries and kernels in every worker, which a long-lived cluster has done."""
    few = mg.read_pattern(adults.to_frame(), window=measure.PLOT, min_count=2600)
    mg.fit(few, progress=False, **model)
    return few


def speed_up(adults, census, maps):
    model, seconds = {"ranges": measure.RANGES, "covariates": maps, "progress": False}, {}
    for workers in (1, 2):
        with Client(n_workers=workers, threads_per_worker=1, **measure.LOOPBACK):
            few = warm_up(adults, ranges=7, select="cv-inverse", folds=(2, 1))
            mg.fit(few, **model)
            mg.envelope_test(few, r=R, bandwidth=30, n_sim=9, batch_size=1, progress=False)
            seconds[workers] = {
                "cross-validation": measure.timed(mg.fit, adults, select="cv-inverse", **model)[0],
                "envelopes": measure.timed(
                    mg.envelope_test, adults, r=R, bandwidth=30, progress=False
                )[0],
                "default fit": measure.timed(mg.fit, adults, **model)[0],
                "default fit of the census": measure.timed(mg.fit, census, **model)[0],
            }
    for job, alone in seconds[1].items():
        print(
            f"{job}: {alone:.1f} s on one, {seconds[2][job]:.1f} s on two, "
            f"{alone / seconds[2][job]:.2f} times"
        )


def tiled(adults, maps, across, up):
    """Lay copies of the plot side by side, each species shifted anew in every copy."""
    rng, size = np.random.default_rng(0), np.array([1000, 500])
    copies = [
        (adults.xy + (rng.random((len(adults.counts), 2)) * size)[adults.codes]) % size
        + size * corner
        for corner in np.ndindex(across, up)
    ]
    window = (0, 1000 * across, 0, 500 * up)
    layers = {name: (("y", "x"), np.tile(layer, (up, across))) for name, layer in maps.items()}
    centres = {"x": np.arange(10, window[1], 20), "y": np.arange(10, window[3], 20)}
    pattern = mg.Pattern(
        *np.concatenate(copies).T, np.tile(adults.types, across * up), window=window
    )
    return pattern, xr.Dataset(layers, centres)


def peak_bytes():
    with open("/proc/self/status") as status:
        return 1024 * int(next(line for line in status if line.startswith("VmHWM")).split()[1])


def timed_fit(pattern, maps, ranges):
    """Return a default fit's seconds, its result and its design's summary."""
    with tempfile.TemporaryDirectory() as store:
        model = {"ranges": ranges, "covariates": maps, "store": store, "progress": False}
        seconds, fit = measure.timed(mg.fit, pattern, **model)
        return seconds, fit, Design.open(Store.open(store)).summary


def growth(adults, maps, ranges, limit):
    with Client(
        n_workers=2, threads_per_worker=1, memory_limit=limit, **measure.LOOPBACK
    ) as client:
        warm_up(adults, ranges=ranges, covariates=maps)
        before, seconds = set(client.nthreads()), []
        for shape in ((1, 1), (2, 5)):
            pattern, covariates = tiled(adults, maps, *shape)
            taken, _, summary = timed_fit(pattern, covariates, ranges)
            seconds.append(taken)
            print(
                f"ranges {ranges}, {len(pattern):,} points, {summary.totals[3].sum() / 1e6:.0f} M "
                f"non-zeros, design {summary.block_bytes.sum() / 1e6:.0f} MB: {seconds[-1]:.1f} s"
            )
        print(
            f"  {seconds[1] / seconds[0]:.1f} times the time (target 12); workers limited to "
            f"{limit} peaked at {max(client.run(peak_bytes).values()) / 1e6:.0f} MB; "
            f"{len(before - set(client.nthreads()))} restarted",
            flush=True,
        )


if __name__ == "__main__":
    parser = measure.flags(__doc__)
    parser.add_argument("--only", choices=("workers", "size"))
    flags = parser.parse_args()
    forest, components = measure.forest(flags.bci), measure.components(flags.bci)
    if flags.only != "size":
        speed_up(forest, measure.forest(flags.bci, "census"), components)
    if flags.only != "workers":
        growth(forest, components, measure.RANGES, "4GB")
        growth(forest, components, measure.RANGES, "550MB")
        # A worker's libraries alone are as large as that design, so this one has more ranges.
        growth(forest, components, (7, 15, 30, 45, 60), "550MB")
