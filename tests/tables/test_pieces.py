import gzip
import pickle
import random
from contextlib import suppress
from dataclasses import replace

import fsspec
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from colorful_dist.errors import JobError
from colorful_dist.tables.distinct import distinct_column
from colorful_dist.tables.number_columns import read_numbers
from colorful_dist.tables.pieces import Contents, CutInsideCell, delimited, survey, survey_table
from colorful_dist.tables.text_columns import read_labels
from tests.job.samples import write
from tests.tables.reading import opened

KEY, COLUMNS = "distance.pairs", ["from", "to", "minutes"]
UNCUT = 10**9  # rows in a piece
ROWS = [(f"{row // 7:03}", f"Sité {row % 7}", row / 4) for row in range(300)]
TEXT = "from,to,minutes\n" + "".join(f"{a},{b},{c}\n" for a, b, c in ROWS)
TABLE = pa.table(dict(zip(COLUMNS, zip(*ROWS, strict=True), strict=True)))


@pytest.fixture(autouse=True)
def short_starts(monkeypatch):
    monkeypatch.setattr(delimited, "START_BYTES", 256)
    monkeypatch.setattr(survey, "_SAMPLE_ROWS", 20)


def pieces_of(path, rows=40, options=None):
    found = survey_table(str(path), KEY, options or {}, COLUMNS, "minutes")
    return pickle.loads(pickle.dumps(found.pieces(rows)))


def rows_in(pieces, most_rows=25):
    rows = []
    for table in (table for piece in pieces for table in piece.tables(most_rows)):
        assert 0 < len(table) <= most_rows
        ids = []
        for name in COLUMNS[:2]:
            column = distinct_column(table, name, KEY)
            assert column.codes.dtype == np.int32
            ids.append(read_labels(column).take(column.codes).to_pylist())
        rows += zip(*ids, read_numbers(table.column("minutes", KEY)), strict=True)
    return rows


def failure(pieces):
    with pytest.raises(JobError) as caught:
        rows_in(pieces)
    return str(caught.value)


def in_quotes(text):
    return "".join('"' + line.replace(",", '","') + '"\n' for line in text.splitlines())


@pytest.mark.parametrize(
    ("content", "is_cut"),
    [
        (TEXT, True),
        (TEXT.strip(), True),
        (TEXT.replace("\n", "\r\n").encode("utf-8-sig"), True),
        (TEXT.encode("cp1252"), True),
        (in_quotes(TEXT), True),
        (TEXT.replace(",", ";").replace(".", ","), True),
        ("A title\n\n" + TEXT.replace("5\n", "5\n\n ,,\n"), True),
        (TEXT.replace("minutes\n", "minutes\n#origin,#destination,#time\n"), True),
        (TEXT.replace("\n", "\r"), False),
        (TEXT.encode("utf-16"), False),
        (gzip.compress(TEXT.encode()), False),
        (TEXT.replace("\n", ',"two\nlines"\n'), False),
    ],
    ids=lambda value: "",
)
def test_text_gives_every_row_once(tmp_path, content, is_cut):
    pieces = pieces_of(write(tmp_path, "pairs.csv", content))
    assert (len(pieces) > 4) == is_cut
    assert rows_in(pieces) == ROWS


def test_a_cut_may_fall_on_any_byte(tmp_path):
    (piece,) = pieces_of(write(tmp_path, "pairs.csv", TEXT.replace("\n", "\r\n")), 10**6)
    for cut in range(300, 325):
        spans = [(0, cut), (cut, cut + 3), (cut + 3, piece.part.size)]
        spans = [replace(piece.span, start=a, end=b) for a, b in spans]
        assert rows_in([replace(piece, span=span) for span in spans], 400) == ROWS


@pytest.mark.parametrize("group_rows", [7, 100, 1000])
@pytest.mark.parametrize("dictionary", [True, False])
def test_parquet_gives_every_row_once(tmp_path, group_rows, dictionary):
    path = tmp_path / "pairs.parquet"
    pq.write_table(TABLE, path, row_group_size=group_rows, use_dictionary=dictionary)
    found = survey_table(str(path), KEY, {}, COLUMNS, "minutes")
    assert (found.n_rows, found.rows_are_exact, found.sample.sheet.header) == (300, True, COLUMNS)
    assert sum(piece.n_rows for piece in found.pieces(40)) == 300
    assert rows_in(pieces_of(path)) == ROWS


def test_a_partitioned_folder_behind_a_url(tmp_path):
    memory = fsspec.filesystem("memory")
    pq.write_to_dataset(TABLE, f"/{tmp_path.name}", ["from"], filesystem=memory)
    assert rows_in(pieces_of(f"memory://{tmp_path.name}")) == ROWS
    memory.pipe_file(f"/{tmp_path.name}.csv", TEXT.encode())
    assert rows_in(pieces_of(f"memory://{tmp_path.name}.csv")) == ROWS


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        (",62.5\n", ",soon\n", 'row 255, column "minutes": "soon" is not a number'),
        (",62.5\n", ",62,5\n", "row 255: this row has 4 cells"),
        (",62.5\n", ',"62,5"\n', 'row 255, column "minutes": "62,5" cannot be read'),
        ("035,Sité 5", "035,", 'row 255, column "to": the cell is blank'),
    ],
)
def test_an_error_in_text_names_its_row(tmp_path, pack, old, new, expected):
    text = "Title\n" + TEXT.replace(old, new).replace(",30.0\n", ",30.0\n\n\n")
    path = write(tmp_path, "pairs.csv", pack(text.encode()))
    assert f"pairs.csv, {expected}" in failure(pieces_of(path))


def test_an_error_in_parquet_names_its_file_and_row(tmp_path):
    sites = TABLE["to"].to_pylist()
    sites[250] = sites[260] = None
    pq.write_table(TABLE, tmp_path / "a.parquet")
    pq.write_table(TABLE.set_column(1, "to", [sites]), tmp_path / "b.parquet", row_group_size=30)
    assert 'b.parquet, row 251 (counting from 1), column "to"' in failure(pieces_of(tmp_path))


def test_values_that_no_row_has_are_not_offered(tmp_path):
    sites = pa.DictionaryArray.from_arrays([2] * 300, ["", "unused", "a"])
    pq.write_table(TABLE.set_column(1, "to", sites), tmp_path / "a.parquet")
    assert {row[1] for row in rows_in(pieces_of(tmp_path))} == {"a"}


def test_a_cut_inside_a_cell_is_never_read_as_rows(tmp_path):
    text = TEXT.replace("\n", ",\n").replace("minutes,", "minutes,note")
    path = write(tmp_path, "a.csv", text.replace(",50.0,", ',50.0,"' + "x,y,1.5,z\n" * 200 + '"'))
    with pytest.raises(CutInsideCell):
        rows_in(pieces_of(path))
    assert rows_in(pieces_of(path, UNCUT)) == ROWS


def test_all_pieces_use_one_decimal_mark(tmp_path):
    def minutes(first, later, options=None):
        text = "from;to;minutes\n" + f"a;b;{first}\n" * 100 + f"a;b;{later}\n" * 100
        return rows_in(pieces_of(write(tmp_path, "a.csv", text), options=options))[-1][2]

    assert minutes("1,5", "1.234") == 1234
    assert minutes("1.5", "1.234") == 1.234
    assert minutes("1", "1.5") == 1.5
    assert minutes("1", "1,5", {"decimal": ","}) == 1.5
    for later in ("1,5", "1.234"):
        with pytest.raises(JobError, match=r"row 102.*decimal = "):
            minutes("1", later)


@pytest.mark.parametrize("kind", ["csv", "parquet"])
def test_a_piece_notices_that_its_bytes_changed(tmp_path, monkeypatch, kind):
    def write_with(value):
        if kind == "csv":
            path.write_text(TEXT.replace(",62.5\n", f",{value}\n"), encoding="utf-8")
        else:
            minutes = [value if row[2] == 62.5 else row[2] for row in ROWS]
            table = TABLE.set_column(2, "minutes", [minutes])
            pq.write_table(table, path, row_group_size=40, compression="none")

    def is_changed(piece):
        with suppress(JobError):
            return contents.check(piece) or False
        return True

    monkeypatch.setattr("colorful_dist.tables.pieces.contents.BLOCK_BYTES", 64)
    path = tmp_path / "table"
    write_with(62.5)
    pieces = pieces_of(path)
    contents = Contents.of([pieces[0].part])
    assert not any(map(is_changed, pieces))
    write_with(62.6)
    assert 1 <= sum(map(is_changed, pieces)) <= 2 < len(pieces)
    assert Contents.of([pieces[0].part]).by_file() != contents.by_file()


def test_what_cannot_be_read_in_pieces(tmp_path):
    assert survey_table(write(tmp_path, "a", '{"features": []}'), KEY, {}, COLUMNS) is None
    pieces = pieces_of(write(tmp_path, "b", TEXT))
    write(tmp_path, "b", TEXT * 2)
    assert "changed while" in failure(pieces)
    with pytest.raises(JobError, match="damaged gzip"):
        rows_in(pieces_of(write(tmp_path, "c", gzip.compress(TEXT.encode())[:-20])))
    with pytest.raises(JobError, match='no column "minutes"'):
        pieces_of(write(tmp_path, "d", TEXT.replace("minutes", "km")))
    with pytest.raises(JobError, match="no rows of data"):
        pieces_of(write(tmp_path, "e", "from,to,minutes\n"))


def untidy_text(rng):
    """A table in a random dialect, with odd rows and perhaps a fault."""
    delimiter, point = rng.choice([",.", ";,", ";.", "\t.", "|."])
    notes = ["", "", "x", '5" pipe', '"a ""b"""', f'"a{delimiter}b"', ' "a"', '"two\nlines"']
    odd_rows = ["", " ", delimiter * 3, "# note"]
    odd_numbers = ["1e3", " 7 ", "+2", "1 000", f"1{point}234", '"3"', "007", f"{point}5", "-0"]
    faults = [f"a{delimiter}b", delimiter.join(["a", "b", "nan", ""]), delimiter.join("a 1 ")]
    lines = [*rng.choice([[], ["Title", ""]]), delimiter.join([*COLUMNS, "note"])]
    oddness = rng.choice([0.01, 0.2])
    for a, b, minutes in ROWS[:120]:
        cells = [a, b, str(minutes).replace(".", point), ""]
        for index, choices in enumerate([[f" {a}", f'"{a}"'], ["NA"], odd_numbers, notes]):
            if rng.random() < oddness:
                cells[index] = rng.choice(choices)
        lines += [delimiter.join(cells), *rng.sample(odd_rows, rng.random() < oddness)]
    if rng.random() < 0.3:
        lines.insert(rng.randrange(9, len(lines)), rng.choice(faults))
    text = rng.choice(["\n", "\r\n", "\r"]).join([*lines, *rng.sample([""], rng.randrange(2))])
    return text.encode(rng.choice(["utf-8", "utf-8", "utf-8-sig", "cp1252", "utf-16"]))


def test_pieces_and_the_whole_table_agree(tmp_path):
    def whole(path):
        table = opened(path, COLUMNS, KEY)
        ids = [read_labels(table.column(name, KEY)).to_pylist() for name in COLUMNS[:2]]
        return list(zip(*ids, read_numbers(table.column("minutes", KEY)), strict=True))

    def in_pieces(path):
        try:
            return rows_in(pieces_of(path, 10))
        except CutInsideCell:
            return rows_in(pieces_of(path, UNCUT))

    def outcome(read, path):
        try:
            return read(path)
        except JobError as error:
            return str(error)

    n_readable = 0
    for seed in range(40):
        path = write(tmp_path, "a.csv", untidy_text(random.Random(seed)))
        expected = outcome(whole, path)
        assert outcome(in_pieces, path) == expected, seed
        n_readable += isinstance(expected, list)
    assert 20 < n_readable < 40
