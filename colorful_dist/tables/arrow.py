"""Moving between Arrow and NumPy through their buffers.

pyarrow's own conversions, even of one scalar, import pandas wherever it is installed, which
takes longer than reading a small job.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from colorful_dist.arrays import Bools, Floats, Int32s, Ints


def from_ints(values: Ints) -> pa.Array:
    buffer = pa.py_buffer(np.ascontiguousarray(values, dtype=np.int64))
    return pa.Array.from_buffers(pa.int64(), len(values), [None, buffer])


def from_int32s(values: Int32s) -> pa.Array:
    return pa.Array.from_buffers(pa.int32(), len(values), [None, pa.py_buffer(values)])


def from_floats(values: Floats) -> pa.Array:
    buffer = pa.py_buffer(np.ascontiguousarray(values, dtype=np.float64))
    return pa.Array.from_buffers(pa.float64(), len(values), [None, buffer])


def from_texts(values: Sequence[str]) -> pa.Array:
    encoded = [value.encode(errors="replace") for value in values]
    offsets = np.cumsum([0, *map(len, encoded)]).astype(np.int32)
    return pa.StringArray.from_buffers(
        len(encoded), pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))
    )


def to_floats(values: pa.Array) -> Floats:
    """Null becomes NaN."""
    return _to_numpy(pc.cast(values, pa.float64(), safe=False), np.float64, np.nan)


def to_ints(values: pa.Array) -> Ints:
    """Null becomes -1."""
    return _to_numpy(pc.cast(values, pa.int64()), np.int64, -1)


def to_bools(values: pa.Array) -> Bools:
    """Null becomes false."""
    return _to_numpy(pc.cast(values, pa.uint8()), np.bool_, False)


def take(values: pa.Array, positions: Ints) -> pa.Array:
    return values.take(from_ints(positions))


def matches(texts: pa.Array, pattern: str) -> Bools:
    return to_bools(pc.match_substring_regex(texts, pattern))


def contain_any(texts: pa.Array, characters: str) -> bool:
    """Whether any text has any of the characters, by one fast scan of all their bytes."""
    _, offsets, data = texts.buffers()
    start, end = np.frombuffer(offsets, np.int32)[[texts.offset, texts.offset + len(texts)]]
    content = data[int(start) : int(end)].to_pybytes()
    return any(character.encode() in content for character in characters)


def positions_in(values: pa.Array, known: pa.Array) -> Ints:
    """Where each value stands in `known`, or -1."""
    return to_ints(pc.index_in(values, value_set=known))


def encode(values: pa.Array) -> tuple[Ints, pa.Array]:
    """A number for each value, and the distinct values in order of first appearance."""
    encoded = pc.dictionary_encode(values)
    return to_ints(encoded.indices), encoded.dictionary


def _to_numpy(values: pa.Array, dtype: type, null: float) -> np.ndarray:
    if not len(values):
        return np.empty(0, dtype)
    result: np.ndarray = np.frombuffer(values.buffers()[1], dtype, values.offset + len(values))
    result = result[values.offset :].copy()
    if values.null_count:
        result[to_bools(values.is_null())] = null
    return result
