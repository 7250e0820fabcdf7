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
_UNEVEN_SPREAD = 1.3


def compartments_of(image, count, scale, rng):
    """Give each cell the largest of so many random fields, which vary over that distance."""
    frequencies = rng.normal(0, 1 / scale, (count, 2, _COSINES))
    phases = rng.uniform(0, 2 * np.pi, (count, _COSINES))
    waves = zip(frequencies, phases, strict=True)
    return np.argmax([np.cos(image.xy @ each + phase).sum(axis=1) for each, phase in waves], axis=0)


def even_odds(rng):
    """Return log odds by compartment and type: each of three compartments favours three types."""
    homes = rng.permutation(len(TYPES)) % COMPARTMENTS
    return PREFERENCE * (np.arange(COMPARTMENTS)[:, None] == homes)


def uneven_odds(rng):
    """Return those of four compartments, at random: some are alike, and some types rare."""
    return rng.normal(0, _UNEVEN_SPREAD, (COMPARTMENTS + 1, len(TYPES)))


def compartment_tissue(image, ranges, width, odds, rng, links=LINKS):
    """Return new types on an image's cells, and each cell's compartment.

    The compartments vary over ``width`` outer ranges. With a width of 0 there are none.
    """
    where = np.zeros(len(image), int)
    if width:
        where = compartments_of(image, len(odds), width * ranges[-1], rng)
    else:
        odds = np.zeros((1, len(TYPES)))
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
