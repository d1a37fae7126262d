"""Objects that travel through the storage. Their hash travels through the cluster."""

import hashlib
import io
import pickle
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from colorful_dist import storage
from colorful_dist.errors import RunError

LARGE_BYTES = 2**23  # of an array; copying it into a pickle and out again would take longest
ARRAYS = "-arrays"  # after a parcel's location, the folder of those


class _Receipt(NamedTuple):
    number: int
    sha256: str
    dtype: str
    shape: tuple[int, ...]


def pack(thing: object, location: str | None = None) -> tuple[bytes, str]:
    """The content for a file, and its hash. Given its `location`, large arrays go beside it."""
    written: dict[int, tuple[_Receipt, object]] = {}  # the arrays are kept, and so are their ids

    class Packer(cloudpickle.Pickler):
        def persistent_id(self, part: object) -> _Receipt | None:
            is_large = type(part) is np.ndarray and part.nbytes >= LARGE_BYTES
            if not (is_large and isinstance(part, np.ndarray) and part.dtype.kind in "biuf"):
                return None
            if id(part) not in written:
                raw = np.ascontiguousarray(part).reshape(-1).view(np.uint8).data
                storage.write_bytes(f"{location}{ARRAYS}/{len(written)}", raw, durable=False)
                written[id(part)] = (
                    _Receipt(len(written), _hash(raw), part.dtype.str, part.shape),
                    part,
                )
            return written[id(part)][0]

    (cloudpickle.Pickler if location is None else Packer)(file := io.BytesIO()).dump(thing)
    return file.getvalue(), _hash(file.getbuffer())


def unpack(content: bytes, sha256: str, location: str) -> Any:
    def check(raw: bytes | memoryview, expected: str) -> None:
        if _hash(raw) != expected:
            shown = storage.without_secrets(location)
            raise RunError(f"{shown} was changed during the run. Run the same command again.")

    read: dict[_Receipt, np.ndarray] = {}

    class Unpacker(pickle.Unpickler):
        def persistent_load(self, receipt: _Receipt) -> np.ndarray:
            if receipt not in read:
                raw = storage.read_array(f"{location}{ARRAYS}/{receipt.number}")
                check(raw.data, receipt.sha256)
                read[receipt] = raw.view(receipt.dtype).reshape(receipt.shape)
            return read[receipt]

    check(content, sha256)  # never unpickle anyone else's bytes
    return Unpacker(io.BytesIO(content)).load()


def _hash(raw: bytes | memoryview) -> str:
    return hashlib.sha256(raw).hexdigest()
