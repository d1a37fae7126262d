"""Make a small job take a large job's path, by making every size in the product tiny."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from unittest.mock import patch

from colorful_dist.algorithms.core import sizes
from colorful_dist.algorithms.graph import graph
from colorful_dist.algorithms.improve import annealing
from colorful_dist.algorithms.regions import presolve, regional, splitting
from colorful_dist.distances import (
    nearest_point,
    network,
    point_balls,
    spatial_order,
    survey,
    tile_passes,
    tiles,
)
from colorful_dist.job.distances import large_table
from colorful_dist.model import weights
from colorful_dist.runs import assigning, parcels, preparation
from colorful_dist.runs.table import stored
from colorful_dist.tables.pieces import delimited, gathering


@contextmanager
def tiny_cores(streamed: bool = False) -> Iterator[None]:
    """If `streamed`, even the fine core is of cells, and hardly any pairs fit in memory."""
    changes = {
        sizes: {
            "COARSE_ROWS": 2,
            "COARSE_ROWS_PER_SITE": 0,
            "FINE_ROWS": 4 if streamed else 1000,
            "FINE_ROWS_PER_SITE": 0,
            "WORTH_A_CORE": 1,
            "WITNESSES_FROM": 1,
            "WITNESSES_FROM_PER_SITE": 0,
            "FIRST_WITNESSES": 1,
            "FIRST_WITNESSES_PER_SITE": 0,
            "WHOLE_EDGES": 0,
            "FEWEST_COLUMNS": 2,
            "COLUMNS_PER_SITE": 0,
            "ROWS_PER_PATCH": 1,
            "SITES_PER_PATCH": 1,
        },
        weights: {"FEW_GROUPS": 0, "FULL_ENOUGH": 1000},
        point_balls: {"SMALL_TREE": 0},
        nearest_point: {"FEW_POINTS": 2},
        spatial_order: {"PART": 2},
        preparation: {"LARGE_JOB": 0},
        assigning: {"WORTH_SHARING": 0},
        parcels: {"LARGE_BYTES": 64},
        annealing: {"MOST_PADDING": 0},
        survey: {"FEW_PAIRS": 0, "FEWEST_ORIGINS": 2, "ORIGINS_PER_SITE": 0},
        network: {"QUICK_SEARCH": 0, "FACILITIES_PER_TILE": 3},
        tiles: {"PAIRS_PER_TILE": 31},
        tile_passes: {"MOST_NEAR_PAIRS": 8, "MOST_BITS": 60} if streamed else {"LOOK_AHEAD": 1},
    }
    with ExitStack() as stack:
        for module, values in changes.items():
            stack.enter_context(patch.multiple(module, **values))
        yield


@contextmanager
def many_sites() -> Iterator[None]:
    """Any groups count as regions, and any full cover is searched for by shifting sites."""
    from_any_size = [
        "WITNESSES_FROM_PER_SITE",
        "SHIFTING_FROM_SITES",
        "SHIFTING_FROM_COLUMNS_PER_SITE",
    ]
    few = [
        "WITNESSES_FROM",
        "SHIFTING_ROWS_PER_SITE",
        "LIKE_COLUMNS_PER_SITE",
        "FAR_COLUMNS_PER_SITE",
    ]
    with (
        patch.multiple(graph, REGIONAL=2),
        patch.multiple(regional, MOST_ROWS_PER_GROUP=0),
        patch.multiple(sizes, **dict.fromkeys(from_any_size, 0), **dict.fromkeys(few, 1)),
    ):
        yield


@contextmanager
def small_regions() -> Iterator[None]:
    """Any groups count as small regions, and are split into districts of a few clauses."""
    with (
        patch.multiple(graph, REGIONAL=2),
        patch.multiple(presolve, MOST_ROWS_TO_LIST=4),
        patch.multiple(splitting, FIRST_SIZE=2),
    ):
        yield


@contextmanager
def tiny_pieces(share_rows: int = 12) -> Iterator[None]:
    """Every table of pairs that is in files is read by the workers, a few rows at a time."""
    with (
        patch.multiple(large_table, LARGE_ROWS=0, SHARE_ROWS=share_rows, BATCH_ROWS=2),
        patch.multiple(gathering, TABLE_ROWS=share_rows // 3),
        patch.multiple(
            stored, TILE_ROWS=share_rows // 2, BAND_ROWS=2 * share_rows, WORTH_A_HORIZON=0
        ),
        patch.multiple(delimited, START_BYTES=128),
    ):
        yield
