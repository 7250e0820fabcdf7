"""Why the paper's intra-type envelope rates on BCI are higher than ours.

We set a type's K against the K of each simulation alone. This also sets it against the cross-K
of the observed points and each simulation, which is how the paper's text treats every pair.
"""

import measure
import numpy as np

import multigibbs as mg
from multigibbs.envelope.counting import count_replicates
from multigibbs.envelope.curves import as_targets
from multigibbs.envelope.distances import make_ruler
from multigibbs.envelope.intensity import smoothed_sampler
from multigibbs.envelope.ranks import global_tests

R = np.arange(1, 61) / 2
SPANS = np.array([[0, 30], [0, 60]])

if __name__ == "__main__":
    adults = measure.forest(measure.flags(__doc__).parse_args().bci)
    window, observed = adults.window, mg.k_function(adults, r=R)["K"].values
    ruler = make_ruler(R, window, np.empty((0, 0)))
    rejected = {"alone": [], "cross": []}
    for code, count in enumerate(adults.counts):
        xy = adults.xy[adults.codes == code]
        rng = np.random.default_rng(code)
        draw = smoothed_sampler(xy, window, 30)
        own = as_targets(xy, np.zeros(count), ruler)[1]
        sums = count_replicates(
            np.array([draw(rng) for _ in range(999)]), own.cells, own, 2, 1, ruler
        )
        k = np.cumsum(sums[..., :-1], axis=2) * window.area**2 / count
        for name, curves in (("cross", k[:, 0] / count), ("alone", k[:, 1] / (count - 1))):
            every = np.sqrt(np.vstack([observed[code, code], curves]).T / np.pi)
            rejected[name].append(global_tests(every, SPANS, 0.05)[0][:, [3, 0]].ravel() < 0.05)
    print("to 15 m: Studentised, rank; to 30 m: Studentised, rank")
    for name, marks in rejected.items():
        print(name, np.mean(marks, axis=0).round(2))
