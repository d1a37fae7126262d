"""A large table of pairs as tiles in the store.

Each share of the table is read by itself. Pairs that may be in several tiles are then compared, a
band of clients at a time. Every step leaves an inventory, and whatever is found missing is made on
the spot, so tasks only do in advance, and side by side, what would happen anyway.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import reduce
from operator import add

import numpy as np

from colorful_dist import storage
from colorful_dist.algorithms.lazy import lazy
from colorful_dist.algorithms.verdict import Stop, heed, never
from colorful_dist.arrays import Floats, Ints
from colorful_dist.distances.near import Near, collect
from colorful_dist.distances.repeats import Repeats, compare_repeats
from colorful_dist.distances.rings import Ring, write_ring, write_rings
from colorful_dist.distances.store import LostError, Store
from colorful_dist.distances.tiles import Divisible, Tile, Wanted, lower, positions
from colorful_dist.errors import RunError
from colorful_dist.fingerprint import digest
from colorful_dist.job.distances.large_table import LargeTable
from colorful_dist.job.distances.same_places import SAME_BOTH_WAYS
from colorful_dist.job.distances.survey import Survey
from colorful_dist.model.sources import ANY_DISTANCE, NoRoute, Pairs
from colorful_dist.runs.table.inventory import ROWS, TILES, Inventory

TILE_ROWS = 2**22  # each tile lists its clients, which in a shuffled table are all of them
BAND_ROWS = 16_000_000  # that one task compares, at 30 bytes each
WORTH_A_HORIZON = 50_000_000  # rows; with fewer, a first look may as well read all
CHEAP_RINGS = 0.7  # the share of them, nearest first, that has little but the inner of three
SHARE, BAND = "share-", "band-"


@dataclass(eq=False)
class StoredTable(Divisible):
    table: LargeTable
    store: Store
    name: str

    def __post_init__(self) -> None:
        self.shape = self.table.shape
        # The same table may be cut in other places by another release.
        cuts = [[repr(piece.span) for piece in share] for share in self.table.shares]
        self._folder = f"{self.name}/cut-{digest(cuts, TILE_ROWS, BAND_ROWS)[:12]}"
        self._summed: Inventory | None = None  # of the shares that are `_added_up`
        self._added_up: set[int] = set()

    @property
    def is_ready(self) -> bool:
        """Whether the whole table has been read and compared, now or by an earlier run."""
        return self._kept(self._folder) is not None

    @property
    def survey(self) -> Survey:
        return self.table.whole(self._whole.survey)

    def describe(self) -> None:
        self.store.write_group(self.name)
        self.store.write_group(self._folder)

    def unread(self) -> list[int]:
        shares = range(len(self.table.shares))
        return [share for share in shares if not self.store.has_group(self._share_path(share))]

    def add_up(self, share: int) -> None:
        """One that has been read, so that little is left to do when the last one is."""
        if share not in self._added_up and (kept := self._kept(self._share_path(share))):
            self._summed = kept if self._summed is None else self._summed + kept
            self._added_up.add(share)

    def uncompared(self) -> list[int]:
        bands = range(len(self._bands))
        return [band for band in bands if not self.store.has_group(self._band_path(band))]

    def read(self, share: int, stop: Stop = never) -> Inventory:
        path, made = self._share_path(share), Inventory.empty(self.shape)
        for number, (near, survey) in enumerate(self._listed(share, stop)):
            if conflict := self._repeats(near).conflict:
                raise self.table.conflict(*conflict, [share])
            rings = write_rings(self.store, f"{path}/{number}", near, not self.table.zeros_give_way)
            made += Inventory.of_tile(tuple(rings), survey, near, self.shape[1])
        self.table.check_unchanged(share)
        return self._finish(path, made)

    def compare(self, band: int) -> Inventory:
        return self.settle(band, [self.true_zeros(band, 0, 1)])

    def true_zeros(self, band: int, part: int, n_parts: int, stop: Stop = never) -> Tile:
        """Those that count, in one part of a band. Refuses a pair with two distances."""
        whole = self._bands[band]
        clients = np.array_split(np.flatnonzero(whole.clients), n_parts)[part]
        wanted = whole._replace(clients=positions(clients, self.shape[0]) >= 0)
        near = collect(self._all_rows(wanted, stop), wanted.clients, np.inf)
        conflict, counts = self._repeats(near)
        if conflict:
            raise self.table.conflict(*conflict, self._shares_with(*conflict))
        return near.as_tile().take(np.flatnonzero(counts)) if counts.any() else Tile.empty(np.inf)

    def settle(self, band: int, true_zeros: Sequence[Tile]) -> Inventory:
        """With those of all its parts, in order."""
        path, made = self._band_path(band), Inventory.empty(self.shape)
        if len((zeros := Tile.joined(true_zeros)).client):
            made = replace(made, rings=(write_ring(self.store, f"{path}/zeros", zeros, True),))
        return self._finish(path, made)

    @property
    def cheap_horizon(self) -> float:
        rings = self._whole.rings
        if self.table.n_rows < WORTH_A_HORIZON or not rings:
            return ANY_DISTANCE
        return rings[int(CHEAP_RINGS * len(rings))].least or ANY_DISTANCE

    def tiles(self, wanted: Wanted) -> Iterator[Tile]:
        yield self._diagonal(wanted)
        for ring in self._whole.rings:
            if ring.least > wanted.horizon:
                yield Tile.empty(ring.least)
                return
            if tile := self._reachable(ring, wanted):
                yield tile

    def nearest_in_part(self, facilities: Ints, part: int, n_parts: int) -> tuple[Floats, Ints]:
        rings = [ring for ring in self._whole.rings if _maker_of(ring)[1] % n_parts == part]
        return self._nearest(facilities, ANY_DISTANCE, rings)

    def nearest_within(self, facilities: Ints, horizon: float) -> tuple[Floats, Ints]:
        return self._nearest(facilities, horizon, self._whole.rings)

    def _nearest(
        self, facilities: Ints, horizon: float, rings: Sequence[Ring]
    ) -> tuple[Floats, Ints]:
        """Nearest rings first, each only for the clients that it could still help."""
        least, which = np.full(self.shape[0], np.inf), np.full(self.shape[0], -1)
        if not len(facilities):
            return least, which
        wanted = self.wanted(horizon, None, facilities)
        position = positions(facilities, self.shape[1])
        lower(self._diagonal(wanted), position, least, which)
        for ring in rings:
            if ring.least > wanted.horizon:
                break
            if tile := self._reachable(ring, wanted._replace(clients=least >= ring.least)):
                lower(tile, position, least, which)
        return least, which

    @lazy
    def _all_shares(self) -> Inventory:
        if kept := self._kept(f"{self._folder}/shares"):
            return kept
        total = self._summed or Inventory.empty(self.shape)
        for share in sorted(set(range(len(self.table.shares))) - self._added_up):
            total += self._kept(self._share_path(share)) or self.read(share)
        total = replace(total, rings=tuple(sorted(total.rings, key=_maker_of)))
        return self._finish(f"{self._folder}/shares", total)

    @lazy
    def _whole(self) -> Inventory:
        """Only the rings that count, nearest first."""
        if kept := self._kept(self._folder):
            return kept
        rings = list(self._all_shares.rings)
        for band in range(len(self._bands)):
            rings += (self._kept(self._band_path(band)) or self.compare(band)).rings
        counting = sorted((ring for ring in rings if ring.counts), key=lambda ring: ring.least)
        whole = replace(self._all_shares, rings=tuple(counting))
        return self._finish(self._folder, whole)

    @lazy
    def _bands(self) -> list[Wanted]:
        """A pair can only be in two tiles if its client and its facility both are."""
        total = self._all_shares
        fewest = 1 if self.table.zeros_give_way else 2  # then every zero awaits its verdict
        clients, facilities = total.clients[TILES] >= fewest, total.facilities[TILES] >= fewest
        if not clients.any() or not facilities.any():
            return []
        band = np.cumsum(total.clients[ROWS] * clients) // BAND_ROWS
        if total.facilities[ROWS][facilities].sum() <= BAND_ROWS:
            band[:] = 0
        return [Wanted(clients & (band == i), facilities, np.inf) for i in np.unique(band[clients])]

    @lazy
    def _cut_off(self) -> NoRoute | None:
        return self.survey.cut_off(self.table.keys, self.table.reader.same)

    def _listed(self, share: int, stop: Stop) -> Iterator[tuple[Near, Survey]]:
        """The share's rows by client, a tile's worth at a time."""
        everyone = np.ones(self.shape[0], np.bool_)
        tiles: list[Tile] = []
        surveys: list[Survey] = []

        def gathered() -> tuple[Near, Survey]:
            near, survey = collect(tiles, everyone, np.inf), reduce(add, surveys)
            tiles.clear()
            surveys.clear()
            return near, survey

        for pairs, survey in self.table.batches(share):
            heed(stop)
            if sum(len(tile.client) for tile in tiles) >= TILE_ROWS:
                yield gathered()
            tiles.append(Tile.of(pairs))
            surveys.append(survey)
        if tiles:
            yield gathered()

    def _all_rows(self, wanted: Wanted, stop: Stop) -> Iterator[Tile]:
        for ring in self._all_shares.rings:
            heed(stop)
            if tile := self._tile(ring, wanted):
                yield tile

    def _repeats(self, near: Near) -> Repeats:
        symmetric = self.table.zeros_give_way
        return compare_repeats(near, self.shape[1], symmetric, SAME_BOTH_WAYS * symmetric)

    def _shares_with(self, client: int, facility: int) -> set[int]:
        pair = self.wanted(0, np.array([client]), np.array([facility]))._replace(horizon=np.inf)
        return {
            _maker_of(ring)[1]
            for ring in self._all_shares.rings
            if (tile := self._tile(ring, pair)) and len(tile.client)
        }

    def _diagonal(self, wanted: Wanted) -> Tile:
        tile = Tile.of(self._added)
        is_wanted = wanted.clients[tile.client] & wanted.facilities[tile.facility]
        return tile.take(np.flatnonzero(is_wanted))

    @lazy
    def _added(self) -> Pairs:
        return self.table.reader.diagonal(self.survey)

    def _reachable(self, ring: Ring, wanted: Wanted) -> Tile | None:
        tile = self._tile(ring, wanted)
        if tile is None or ring.least > 0 or self._cut_off is None:
            return tile
        ends = tile.client.astype(np.int64), tile.facility.astype(np.int64)
        distance = self._cut_off.decode(tile.distance, *ends)
        return tile.take(np.flatnonzero(distance < np.inf))

    def _tile(self, ring: Ring, wanted: Wanted) -> Tile | None:
        with suppress(LostError):
            return ring.read(self.store, wanted)
        kind, number = _maker_of(ring)
        made = self.read(number) if kind == SHARE else self.compare(number)
        if ring in made.rings:
            with suppress(LostError):
                return ring.read(self.store, wanted)
        storage.discard(f"{self.store.root}/{self._folder}")
        raise RunError("The distance store lost files during the run. Run the same command again.")

    def _kept(self, path: str) -> Inventory | None:
        with suppress(LostError):
            return Inventory.read(self.store, f"{path}/inventory")
        return None

    def _finish(self, path: str, made: Inventory) -> Inventory:
        made.write(self.store, f"{path}/inventory")
        self.store.write_group(path)
        return made

    def _share_path(self, share: int) -> str:
        return f"{self._folder}/{SHARE}{share}"

    def _band_path(self, band: int) -> str:
        # Bands are drawn from the tiles, and hold for those alone.
        return f"{self._folder}/{BAND}{self._tiles_hash}-{band}"

    @lazy
    def _tiles_hash(self) -> str:
        return digest([ring.path for ring in self._all_shares.rings])[:8]


def _maker_of(ring: Ring) -> tuple[str, int]:
    folder = ring.path.split("/")[-2]
    return SHARE if folder.startswith(SHARE) else BAND, int(folder.rpartition("-")[2])
