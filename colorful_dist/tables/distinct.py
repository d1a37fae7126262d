"""A long column of few values, so that each is tidied and matched once."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from colorful_dist.arrays import Bools, Int32s
from colorful_dist.errors import JobError
from colorful_dist.tables import arrow
from colorful_dist.tables.table import Column, Table, wrong_type


@dataclass(frozen=True, eq=False)
class DistinctColumn(Column):
    """A cell for each value of a column. An error names the first row that has the value."""

    codes: Int32s  # for each row of the table, which cell it has; not to be written to

    def row_name(self, index: int) -> str:
        return self.table.row_name(self._first_row(index))

    def error(self, index: int, complaint: str, others: int = 0) -> JobError:
        """Counts no other rows, since the table may be one piece of many."""
        plain = Column(self.table, self.cells, self.label, self.place)
        return plain.error(self._first_row(index), complaint)

    def refuse(self, bad: Bools, complaint: str) -> None:
        if bad.any():
            earliest = self.codes[bad[self.codes].argmax()]
            super().refuse(np.arange(len(bad)) == earliest, complaint)

    def _first_row(self, index: int) -> int:
        return int(np.argmax(self.codes == index))


def distinct_column(table: Table, name: str, key: str) -> DistinctColumn:
    """Only values that occur, a missing one included. Two may be equal once they are tidied."""
    column = table.column(name, key)
    stored = table.sheet.cells(table.find(name)[0], False)
    if len(stored) != len(table):
        stored = column.cells(False)
    try:
        codes, values = _encoded(stored)
    except pa.ArrowNotImplementedError:
        raise wrong_type(column, stored.type) from None
    return DistinctColumn(table, lambda _numeric: values, column.label, column.place, codes)


def _encoded(stored: pa.Array | pa.ChunkedArray) -> tuple[Int32s, pa.Array]:
    was_encoded = pa.types.is_dictionary(stored.type)
    if was_encoded:
        stored = stored.cast(pa.dictionary(pa.int32(), stored.type.value_type))
    else:
        stored = pc.dictionary_encode(stored)
    if isinstance(stored, pa.ChunkedArray):
        stored = stored.chunk(0) if stored.num_chunks == 1 else stored.combine_chunks()
    indices, values = stored.indices, stored.dictionary
    if pa.types.is_string_view(values.type):  # Arrow cannot select rows from views
        values = values.cast(pa.large_string())
    if indices.null_count:
        codes = arrow.to_ints(indices).astype(np.int32)
        codes[codes < 0] = len(values)
        values = pa.concat_arrays([values, pa.nulls(1, values.type)])
    else:
        codes = np.frombuffer(indices.buffers()[1], np.int32, len(indices), 4 * indices.offset)
    if was_encoded:  # a stored dictionary also serves other rows
        occurs = np.zeros(len(values), dtype=bool)
        occurs[codes] = True
        if not occurs.all():
            codes = (np.cumsum(occurs, dtype=np.int32) - 1)[codes]
            values = arrow.take(values, np.flatnonzero(occurs))
    return codes, values
