"""The cost model of docs/performance.md, beside default fits that it was not calibrated on."""

import measure
from distributed import Client
from scaling import peak_bytes, tiled, timed_fit, warm_up

WORKERS = 2


def predicted_seconds(pairs, rows, entries, workers):
    serial = 0.5 + 0.53e-3 * pairs + 2.3e-6 * rows
    return serial + (28e-6 * rows + 0.08e-6 * entries) / workers


def check(label, pattern, maps, ranges):
    seconds, fit, summary = timed_fit(pattern, maps, ranges)
    rows, entries = summary.block_rows.sum(), summary.totals[3].sum()
    expected = predicted_seconds(fit.dataset.sizes["pair"], rows, entries, WORKERS)
    print(
        f"{label}: {len(pattern):,} points, {rows:,} rows, {entries / 1e6:.0f} M non-zeros, design "
        f"{summary.block_bytes.sum() / 1e9:.2f} GB; predicted {expected:.0f} s, took {seconds:.0f} "
        f"s; converged {fit.dataset.attrs['converged']}; client's peak {peak_bytes() / 1e9:.2f} GB",
        flush=True,
    )


if __name__ == "__main__":
    bci = measure.flags(__doc__).parse_args().bci
    adults, maps = measure.forest(bci), measure.components(bci)
    with Client(n_workers=WORKERS, threads_per_worker=1, memory_limit="8GB", **measure.LOOPBACK):
        warm_up(adults, ranges=measure.RANGES, covariates=maps)
        check("4 times the adults", *tiled(adults, maps, 2, 2), measure.RANGES)
        check("census at two ranges", measure.forest(bci, "census"), maps, measure.RANGES[:2])
        check("100 times the adults", *tiled(adults, maps, 10, 10), measure.RANGES)
