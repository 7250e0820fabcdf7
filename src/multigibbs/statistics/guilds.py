"""Groups of types whose loadings point the same way.

A direction does not depend on how well a type is measured, as a loading's size does.
"""

import numpy as np
from scipy.special import chdtrc

NO_GUILD = 0
_NOISE_LEVEL = 0.01  # loadings that noise would give more often than this have no direction
# A type that overlaps a strong habitat by chance leans towards all of its types at once, which the
# errors do not know. That cannot give any one pair much more than a z-score's noise.
_LEAST_Z = 1.0
_LEAST_ANGLE = np.pi / 4  # between two guilds
_LEAST_ODDS = 4.0  # of a type's guild against the next best
_FEWEST_MEMBERS = 2
_MOST_GUILDS = 12
_MOST_ROUNDS = 100


def find_guilds(loadings: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Return each type's guild, from 1 for the largest, or `NO_GUILD`. Arguments are (p, R).

    The loadings are those of z-scores.
    """
    guilds = np.full(len(loadings), NO_GUILD)
    clear = chdtrc(loadings.shape[1], ((loadings / errors) ** 2).sum(axis=1)) < _NOISE_LEVEL
    clear &= _largest_shared_z(loadings) >= _LEAST_Z
    if clear.sum() < _FEWEST_MEMBERS:
        return guilds
    centres = _best_centres(_unit(loadings[clear]))
    guilds[clear] = _assign(loadings[clear], errors[clear], centres)
    return _numbered_by_size(guilds)


def _largest_shared_z(loadings: np.ndarray) -> np.ndarray:
    return np.abs(loadings @ loadings.T * ~np.eye(len(loadings), dtype=bool)).max(axis=1)


def _unit(rows: np.ndarray) -> np.ndarray:
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)


def _best_centres(directions: np.ndarray) -> np.ndarray:
    """Try each number of distinct guilds, and keep that with the best silhouette, or else one."""
    from scipy.cluster import hierarchy

    tree = hierarchy.linkage(directions, "ward")
    best = _unit(directions.mean(axis=0, keepdims=True))
    best_width = 0.0
    for count in range(2, min(_MOST_GUILDS, len(directions) // _FEWEST_MEMBERS) + 1):
        centres, groups = _k_means(directions, hierarchy.fcluster(tree, count, "maxclust"))
        cosines = (centres @ centres.T)[np.triu_indices(len(centres), 1)]
        if len(cosines) and cosines.max() < np.cos(_LEAST_ANGLE):
            width = _silhouette(directions, groups)
            if width > best_width:
                best = centres
                best_width = width
    return best


def _k_means(directions: np.ndarray, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Refine ``groups`` on the sphere, and return their centres too."""
    for _ in range(_MOST_ROUNDS):
        centres = _unit(np.array([directions[groups == g].sum(axis=0) for g in np.unique(groups)]))
        before, groups = groups, (directions @ centres.T).argmax(axis=1)
        if (before == groups).all():
            break
    return centres, groups


def _silhouette(directions: np.ndarray, groups: np.ndarray) -> float:
    """Return the mean silhouette width under the cosine distance. A lone member counts as 0."""
    member = groups[:, None] == np.unique(groups)
    peers = member.sum(axis=0) - member
    distances = (1 - directions @ directions.T) @ member / np.maximum(peers, 1)
    own = distances[member]
    nearest = np.where(member, np.inf, distances).min(axis=1)
    return float(np.mean((nearest - own) / np.maximum(own, nearest) * (peers[member] > 0)))


def _assign(loadings: np.ndarray, errors: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Give each type the nearest centre, from 1, unless its noise could as well mean another."""
    nearest = (loadings @ centres.T).argmax(axis=1)
    rays = centres / errors[:, None, :]
    along = np.einsum("pgr,pr->pg", rays, loadings / errors) / np.linalg.norm(rays, axis=2)
    log_likelihood = np.maximum(along, 0) ** 2 / 2
    is_nearest = nearest[:, None] == np.arange(len(centres))
    lead = log_likelihood[is_nearest] - np.where(is_nearest, 0, log_likelihood).max(axis=1)
    return np.where(lead >= np.log(_LEAST_ODDS), nearest + 1, NO_GUILD)


def _numbered_by_size(guilds: np.ndarray) -> np.ndarray:
    names, sizes = np.unique(guilds[guilds != NO_GUILD], return_counts=True)
    numbered = np.full(len(guilds), NO_GUILD)
    for number, place in enumerate(np.argsort(-sizes, kind="stable"), 1):
        if sizes[place] >= _FEWEST_MEMBERS:
            numbered[guilds == names[place]] = number
    return numbered
