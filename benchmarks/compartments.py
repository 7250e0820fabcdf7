"""Tissue with irregular compartments, on the positions of real cells."""

import numpy as np
from scipy.special import softmax

import multigibbs as mg

TYPES = list("ABCDEFGHI")
COMPARTMENTS = 3
PREFERENCE = 2.5  # in log odds, of each type for one compartment
OWN_KIND = (0.1, 0.01)
LINKS = {("A", "B"): 0.4, ("B", "C"): 0.4, ("D", "E"): -0.4}  # in the first ring
_COSINES = 60


def compartments_of(image, scale, rng):
    """Give each cell the largest of three random fields, which vary over that distance."""
    frequencies = rng.normal(0, 1 / scale, (COMPARTMENTS, 2, _COSINES))
    phases = rng.uniform(0, 2 * np.pi, (COMPARTMENTS, 1, _COSINES))
    return np.cos(image.xy @ frequencies + phases).sum(axis=2).argmax(axis=0)


def homes_of_types(rng):
    """Give each type its compartment, three types to each."""
    return rng.permutation(len(TYPES)) % COMPARTMENTS


def compartment_tissue(image, ranges, width, homes, rng, links=LINKS):
    """Return new types on an image's cells, and each cell's compartment.

    The compartments are about ``width`` outer ranges across. With a width of 0 there is only one.
    """
    where = np.zeros(len(image), int)
    odds = np.zeros((COMPARTMENTS, len(TYPES)))
    if width:
        where = compartments_of(image, width * ranges[-1], rng)
        odds = PREFERENCE * (np.arange(COMPARTMENTS)[:, None] == homes)
    types = np.array(TYPES)[rng.multinomial(1, softmax(odds, axis=1)[where]).argmax(axis=1)]
    cells = mg.Pattern(image.x, image.y, types, columns={"in": where.astype(str)})
    beta = {(name, name): OWN_KIND for name in TYPES}
    beta |= {pair: (size, 0) for pair, size in links.items()}
    model = {"beta": {pair: b for pair, b in beta.items() if set(pair) <= set(cells.type_names)}}
    usual, *others = np.argsort(-np.bincount(where), kind="stable")[: len(set(where))]
    if others:
        model["covariates"] = ["in"]
        model["effects"] = {
            name: {f"in={k}": odds[k, n] - odds[usual, n] for k in others}
            for n, name in enumerate(TYPES)
            if name in cells.type_names
        }
    return mg.simulate_mixing(cells, ranges=ranges, seed=int(rng.integers(2**31)), **model), where
