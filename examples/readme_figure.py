"""Draw the README's picture, from a simulated forest: python examples/readme_figure.py FILE"""

import sys

import matplotlib.pyplot as plt

import multigibbs as mg
from multigibbs.cli.demo import FDR, demo_forest

fit = mg.fit(demo_forest(0), saturation=2, fdr=FDR)
figure, axes = plt.subplots(
    1, 3, figsize=(13, 3.5), width_ratios=(1.3, 0.85, 1.3), layout="constrained"
)
mg.plot.pattern(fit.pattern, types=["elm", "fir"], ax=axes[0])
mg.plot.matrix(fit, order="name", ax=axes[1])
mg.plot.pair(fit, "elm", "fir", ax=axes[2])
figure.savefig(sys.argv[1], dpi=90)
