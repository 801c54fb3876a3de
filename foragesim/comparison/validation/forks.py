"""Replicates that part into branches, as they do between two attractors."""

import numpy as np

from foragesim.comparison.distance import Cloud

_APART = 0.1  # the least distance between branches, in the species that shows it most
_CLEAR = 8  # times the longest step between neighbours within a branch
_MOST = 4


def find_branches(cloud: Cloud) -> list[np.ndarray]:
    """The replicates of each branch, the most numerous first. Empty if there is no fork.

    Branches are told by the last quarter of the run, by single linkage.
    """
    from scipy.cluster.hierarchy import fcluster, linkage

    late = cloud.paths[:, -max(cloud.paths.shape[1] // 4, 1) :]
    if len(late) < 4 or not late.size or np.ptp(late, axis=0).max() < _APART:
        return []
    apart = [np.sqrt(((late[k + 1 :] - one) ** 2).mean(1)).max(-1) for k, one in enumerate(late)]
    tree = linkage(np.nan_to_num(np.concatenate(apart)), "single")
    steps = tree[::-1, 2]
    for count in range(2, min(_MOST, len(late) // 2) + 1):
        if steps[count - 2] > max(_APART, _CLEAR * steps[count - 1]):
            labels = fcluster(tree, count, "maxclust")
            return sorted((np.flatnonzero(labels == k) for k in set(labels)), key=len, reverse=True)
    return []
