"""Deaths and growth with a known answer, planted on a real first census."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from scipy.ndimage import gaussian_filter
from scipy.spatial import KDTree

import multigibbs as mg

SCALE = 3
YEARS = 5
OWN_KIND = 0.15  # the mean planted coefficient for death; its spread is half of that
LINK = 0.4  # per standard deviation of the neighbour's crowding
GROWTH = -0.4  # every effect on growth, as a multiple of that on death
LINKS = 20
LINKED_COUNT = 500
# The last is planted, but its links on growth have the same coefficient as those on death.
CASES = ("neutral", "habitat", "planted", "planted, strong growth links")
SCBI = [f"scbi/scbi.stem{number}.rdata" for number in (1, 2, 3)]
BIG_WOODS = shapely.Polygon(
    zip(
        [-100, -100, -300, -300, -200, -200, 300, 300, 400, 400, 500, 500],
        [0, 100, 100, 200, 200, 400, 400, 200, 200, 100, 100, 0],
        strict=True,
    )
)
PLOTS = {
    "SCBI, 2008-13": (SCBI[:2], (0, 400, 0, 640)),
    "SCBI, 2013-18": (SCBI[1:], (0, 400, 0, 640)),
    "SCBI, 2008-18": (SCBI, (0, 400, 0, 640)),
    "Big Woods": ([f"bigwoods/census_{year}_bw.rda" for year in (2008, 2014)], BIG_WOODS),
    "BCI east": (["bci/east_1982_1985.csv.gz"], (500, 1000, 0, 500)),
    "BCI": (["bci/fates_1982_2000.csv.gz"], (0, 1000, 0, 500)),
}


def read(folder, name):
    files, window = PLOTS[name]
    return mg.read_censuses([folder / file for file in files], window=window)


def standardised(values):
    return (values - values.mean()) / (values.std() or 1)


@dataclass
class Truth:
    """What was planted for one outcome."""

    own_kind: float  # the mean
    links: set  # of (focal, neighbour)


class Forest:
    """A real first census, with what every planting on it shares."""

    def __init__(self, censuses):
        trees = censuses.to_frame().dropna(subset="dbh")
        self.trees = trees[["x", "y", "type", "dbh"]].reset_index(drop=True)
        self.bounds = censuses.pattern.window.bounds
        self.xy = self.trees[["x", "y"]].to_numpy()
        self.dbh = self.trees["dbh"].to_numpy()
        self.members = self.trees.groupby("type").indices
        self.shape = np.diff(self.bounds)[::2].astype(int) + 1
        self.pixel = (self.xy - self.bounds[::2]).astype(int)
        everyone = np.arange(len(self.xy))
        self.blind = standardised(self.sums(everyone, everyone, 1.5, 2, 12) ** 0.22)
        self.own = np.zeros(len(self.xy))
        self.density = np.zeros(len(self.xy))
        for name, own in self.members.items():
            self.own[own] = self.crowding(name, name)
            counts = np.zeros(self.shape)
            np.add.at(counts, tuple(self.pixel[own].T), 1)
            smooth = gaussian_filter(counts, 25)[*self.pixel[own].T]
            self.density[own] = standardised(np.log(smooth))

    def sums(self, focal, others, power, scale, reach):
        around = KDTree(self.xy[others])
        totals = []
        for some in np.array_split(focal, len(focal) // 5000 + 1):
            pairs = KDTree(self.xy[some]).sparse_distance_matrix(
                around, reach, output_type="ndarray"
            )
            pairs = pairs[some[pairs["i"]] != others[pairs["j"]]]
            weights = (self.dbh[others[pairs["j"]]] / 100) ** power * np.exp(1 - pairs["v"] / scale)
            totals.append(np.bincount(pairs["i"], weights, len(some)))
        return np.concatenate(totals)

    def crowding(self, focal, neighbour):
        return np.sqrt(self.sums(self.members[focal], self.members[neighbour], 2, SCALE, 6 * SCALE))

    def field(self, rng, width, trees):
        """Return smoothed noise at some trees. It is drawn on cells a fifth as wide."""
        step = width // 5
        smooth = gaussian_filter(rng.normal(size=self.shape // step + 1), 5, mode="wrap")
        return standardised(smooth)[*(self.pixel[trees] // step).T]

    def harm(self, rng, case, link):
        """Return each tree's log hazard, less its type's level; and the planted links."""
        harm = -0.25 * standardised(np.log(self.dbh)) + 0.4 * self.blind
        harm += 0.3 * self.field(rng, 10, slice(None))
        for own in self.members.values():
            harm[own] += 0.3 * self.field(rng, 25, own)
            if case.startswith("planted"):
                harm[own] += rng.normal(OWN_KIND, OWN_KIND / 2) * self.own[own]
        if case == "habitat":
            harm -= 0.2 * self.density
        links = set()
        common = [name for name, own in self.members.items() if len(own) >= LINKED_COUNT]
        while case.startswith("planted") and len(links) < LINKS:
            links.add(tuple(map(str, rng.choice(common, 2, replace=False))))
        for focal, neighbour in sorted(links):
            crowding = standardised(self.crowding(focal, neighbour))
            harm[self.members[focal]] += rng.choice([-link, link]) * crowding
        return harm, links

    def planted(self, seed, case):
        """Return two censuses, and the truth for each outcome."""
        rng = np.random.default_rng([28, seed])
        log_hazard, deadly = self.harm(rng, case, LINK)
        slowing, slow = self.harm(rng, case, LINK / GROWTH if "strong" in case else LINK)
        roots = GROWTH * slowing
        for own in self.members.values():
            log_hazard[own] += rng.normal(-1.7, 0.5)
            # Noise with long tails brings the deviation to 1, in which the effects are reported.
            noise = rng.standard_t(5, len(own)) / np.sqrt(5 / 3)
            roots[own] += np.sqrt(max(1 - roots[own].var(), 0.1)) * noise - roots[own].mean()
        died = rng.random(len(roots)) < -np.expm1(-np.exp(log_hazard))
        roots = 1 + 0.3 * roots
        later = self.dbh + YEARS * np.sign(roots) * roots**2
        table = self.trees.rename(columns={"dbh": "dbh_2000"}).assign(
            dbh_2005=np.where(died, np.nan, later),
            status_2005=pd.Categorical.from_codes(died.astype(int), ["alive", "dead"]),
        )
        mean = OWN_KIND if case.startswith("planted") else 0.0
        truth = {"death": Truth(mean, deadly), "growth": Truth(GROWTH * mean, slow)}
        return mg.read_censuses(table, window=self.bounds, dbh_unit="mm"), truth
