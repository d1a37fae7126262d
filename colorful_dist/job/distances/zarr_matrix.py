"""Finding the matrix in a Zarr store, and the ids that xarray keeps beside it."""

from typing import Any

import numpy as np
import pyarrow as pa

from colorful_dist import storage
from colorful_dist.arrays import Ints
from colorful_dist.errors import JobError
from colorful_dist.job.places import Side
from colorful_dist.tables import arrow
from colorful_dist.tables.quoting import quoted, tidy
from colorful_dist.tables.text_columns import near_miss, spelling

Labels = tuple[pa.Array | None, pa.Array | None]  # of the rows and of the columns


def find_array(location: str) -> tuple[str, Any]:
    """The array and where it is. A group stands for its one array of two dimensions."""
    node = storage.open_zarr(location)
    if hasattr(node, "shape"):
        return location, node
    arrays = storage.patiently(location, lambda: list(node.arrays()))
    names = sorted(name for name, array in arrays if array.ndim == 2)
    if len(names) != 1:
        choice = f": {' or '.join(map(quoted, names))}" if names else ""
        raise JobError(
            f"{storage.without_secrets(location)} is a Zarr group. Add the name of the array in "
            f"it to the path{choice}."
        )
    return find_array(f"{location}/{names[0]}")


def read_labels(location: str, array: Any) -> Labels:
    """The arrays beside this one that are named after its dimensions."""
    names = getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS")
    if not names or array.ndim != 2:
        return None, None
    group = location.rpartition("/")[0]
    rows, columns = (
        _labels(f"{group}/{n}", size) for n, size in zip(names, array.shape, strict=True)
    )
    return rows, columns


def labelled_lines(labels: pa.Array | None, side: Side, label: str) -> Ints | None:
    """The row or column of each place; None if the labels are not these places' ids."""
    if labels is None or side.id_source is None:
        return None
    lines = arrow.positions_in(side.places.ids, labels)
    is_numbering = any(
        labels.equals(arrow.from_texts([str(n + first) for n in range(len(labels))]))
        for first in (0, 1)
    )
    lacks_some = (arrow.positions_in(side.unfiltered_ids(), labels) < 0).any()
    absent = lines < 0
    are_others = absent.all() or (is_numbering and lacks_some)
    if are_others and not (absent.any() and _are_ids_out_of_order(labels, side)):
        return None
    if absent.any():
        hint = near_miss(side.places.ids[int(absent.argmax())].as_py(), labels) or " Add it."
        side.id_column().refuse(absent, f"the id {{}} is not among the labels of {label}.{hint}")
    return lines


def _are_ids_out_of_order(labels: pa.Array, side: Side) -> bool:
    """Whether the labels are the ids but for zeros or letter case, so that positions mislead."""

    def loosely(texts: pa.Array) -> pa.Array:
        return arrow.from_texts([spelling(text).lstrip("0") for text in texts.to_pylist()])

    lines, by_position = loosely(labels), side.lines_among(len(labels))
    if by_position is None or (arrow.positions_in(lines, loosely(side.unfiltered_ids())) < 0).any():
        return False
    return not arrow.take(lines, by_position).equals(loosely(side.places.ids))


def _labels(location: str, size: int) -> pa.Array | None:
    if not any(storage.exists(f"{location}/{name}") for name in ("zarr.json", ".zarray")):
        return None
    array = storage.open_zarr(location)
    if getattr(array, "shape", None) != (size,) or array.dtype.kind not in "iuSUTO":
        return None
    values = np.asarray(storage.patiently(location, lambda: array[:])).tolist()
    texts = [tidy(v.decode(errors="replace") if isinstance(v, bytes) else str(v)) for v in values]
    return arrow.from_texts(texts) if len(set(texts)) == size else None
