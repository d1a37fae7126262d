"""An order for clients and facilities that have no coordinates, from their near pairs alone.

Paths over near pairs give each facility its distances to a few landmarks. Close up, each of those
grows along some direction, so they serve as coordinates.
"""

import numpy as np

from colorful_dist.arrays import Floats, Ints
from colorful_dist.compiled import kernel
from colorful_dist.distances.layout import Layout
from colorful_dist.distances.near import Near
from colorful_dist.distances.shortest_paths import Places, Roads, nearest_origins
from colorful_dist.distances.spatial_order import spatial_order

LANDMARKS = 8
LINKS = 600_000  # pairs that the paths may use; more would hardly straighten them
FEWEST_CLIENTS, CLIENTS_PER_SITE = 10_000, 4  # that paths may pass, which link nearly every site
FEWEST_LINKS = 4  # per client that has any


def lay_out_by_pairs(near: Near, n_facilities: int) -> Layout:
    roads, rng = _links(near, n_facilities), np.random.default_rng(0)
    n_nodes = len(roads.start) - 1
    linked = np.flatnonzero(np.diff(roads.start[: n_facilities + 1]))
    if not len(linked):
        return Layout(np.arange(len(near.known)), np.arange(n_facilities))
    # Each part that hangs together has landmarks of its own, and a place apart from the others.
    part = _parts(roads, n_nodes)
    shuffled = rng.permutation(linked)
    sites = np.empty((n_facilities, LANDMARKS + 1))
    remoteness = nearest_origins(roads, _first_of_each(shuffled, part))[0]
    for axis in range(LANDMARKS):
        farthest = shuffled[np.argsort(-remoteness[shuffled], kind="stable")]
        distance = nearest_origins(roads, _first_of_each(farthest, part))[0]
        remoteness = np.minimum(remoteness, distance) if axis else distance
        sites[:, axis] = np.nan_to_num(distance[:n_facilities], posinf=0)
    sites[:, :LANDMARKS] /= max(sites[:, :LANDMARKS].max(), 1e-300)
    sites[:, LANDMARKS] = 10 * np.unique(part[:n_facilities], return_inverse=True)[1]
    clients = np.zeros((len(near.known), LANDMARKS + 1))
    _place_clients(near, sites, clients)
    return Layout(spatial_order(clients), spatial_order(sites))


def _links(near: Near, n_facilities: int) -> Roads:
    """Some pairs of some clients, both ways. The facilities are the first nodes."""
    sampled = np.arange(
        0,
        len(near.known),
        max(1, len(near.known) // (CLIENTS_PER_SITE * n_facilities + FEWEST_CLIENTS)),
    )
    counts, first = np.diff(near.start)[sampled], near.start[sampled]
    kept = np.minimum(counts, max(FEWEST_LINKS, LINKS // len(counts)))
    client = np.repeat(np.arange(len(counts)), kept)
    step = np.arange(len(client)) - np.repeat(np.cumsum(kept) - kept, kept)
    entry = first[client] + (step * counts[client] // kept[client] + client) % counts[client]
    ends = near.facility[entry].astype(np.int64), client + n_facilities
    tail, head = np.concatenate(ends), np.concatenate(ends[::-1])
    start, order = Places.at(tail, np.arange(len(tail)), n_facilities + len(counts))
    length = near.distance[entry] / max(near.distance[entry].max(initial=0), 1e-300)
    return Roads(start, head[order].astype(np.int32), np.tile(length, 2)[order], 1.0)


def _parts(roads: Roads, n_nodes: int) -> Ints:
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    entries = np.ones(len(roads.head)), roads.head, roads.start.astype(np.int32)
    links = sparse.csr_array(entries, (n_nodes, n_nodes))
    return np.asarray(connected_components(links, directed=False)[1], np.int64)


def _first_of_each(nodes: Ints, part: Ints) -> Ints:
    return nodes[np.unique(part[nodes], return_index=True)[1]]


@kernel
def _place_clients(near: Near, sites: Floats, clients: Floats) -> None:
    """At the mean of its facilities, of which the nearer count more."""
    start, facility, distance = near.start, near.facility, near.distance
    for client in range(len(clients)):
        pairs, mean = range(np.uint64(start[client]), np.uint64(start[client + 1])), clients[client]
        farthest = total = 0.0
        for i in pairs:
            farthest = distance[i] if distance[i] > farthest else farthest
        for i in pairs:
            weight = (1.001 - distance[i] / farthest) ** 2 if farthest else 1.0
            total += weight
            site = np.uint32(facility[i])
            for axis in range(LANDMARKS + 1):
                mean[axis] += weight * sites[site, axis]
        for axis in range(LANDMARKS + 1):
            mean[axis] /= total if total else 1.0
