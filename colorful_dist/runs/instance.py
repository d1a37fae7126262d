"""The part of a problem that tasks need, and how it gets to them."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

from colorful_dist import storage
from colorful_dist.distances import survey
from colorful_dist.distances.measure import Measure, as_network
from colorful_dist.distances.network import StoredPaths
from colorful_dist.distances.store import PAIRS, Store
from colorful_dist.distances.survey import Demand
from colorful_dist.distances.tile_passes import Survey
from colorful_dist.distances.tiles import Tiled
from colorful_dist.errors import RunError
from colorful_dist.model.problem import Settings
from colorful_dist.runs import parcels
from colorful_dist.version import __version__


class Bearings(NamedTuple):
    """What the first stages of a run settle for the later ones."""

    survey: Survey
    stored_within: float  # the horizon of a network's stored paths
    layout: str | None = None  # its name in the store


class Ticket(NamedTuple):
    """Where a task finds its instance. This is all that travels with each task."""

    location: str
    sha256: str
    version: str = __version__
    bearings: Bearings | None = None


@dataclass(frozen=True, eq=False)
class Instance:
    """Clients and facilities have the problem's own numbers."""

    store: Store
    store_is_named: bool  # by the user, who then wants distances kept even if they are cheap
    source_hash: str
    measure: Measure
    demand: Demand
    settings: Settings
    source_stamp: str = ""

    @property
    def keeps_apart(self) -> bool:
        """Whether it must do without the pairs of other runs, whose horizons would steer it."""
        has_horizon = math.prod(self.measure.shape) > survey.FEW_PAIRS
        return bool(self.settings.reproducible) and isinstance(self.measure, Tiled) and has_horizon

    def stored_paths(self, horizon: float | None = None) -> StoredPaths | None:
        """For a network whose paths are worth keeping. By default, the widest that are there."""
        network, name = as_network(self.measure), PAIRS + self.source_hash
        if network is None or not (StoredPaths.nowhere(network).is_large or self.store_is_named):
            return None
        if horizon is None and not self.keeps_apart:
            return StoredPaths.widest(network, self.store, name)
        return StoredPaths(network, self.store, name, -1 if horizon is None else horizon)

    def post(self, location: str) -> Ticket:
        content, sha256 = parcels.pack(self, location)
        storage.write_bytes(location, content, durable=False)
        return Ticket(location, sha256)


def read_posted(ticket: Ticket) -> Any:
    if ticket.version != __version__:
        raise RunError(
            f"A worker has colorful-dist {__version__} and the driver has {ticket.version}. "
            "Install the same version everywhere."
        )
    storage.expect(ticket.location)
    with _in_sight(ticket.location, (OSError, ImportError)):
        content = storage.read_bytes(ticket.location)
    with _in_sight(ticket.location + parcels.ARRAYS, (OSError,)):
        return parcels.unpack(content, ticket.sha256, ticket.location)


@contextmanager
def _in_sight(location: str, failures: tuple[type[Exception], ...]) -> Iterator[None]:
    try:
        yield
    except failures as error:
        raise RunError(
            "A worker cannot see the distance store: it cannot read "
            f"{storage.without_secrets(location)} ({type(error).__name__}). Put --out or "
            "distance.store on storage that every worker can read and write under the same path."
        ) from None
