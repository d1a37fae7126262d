"""Tables in several files: folders, patterns and zip archives."""

import gzip

import duckdb
import fsspec
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.job.samples import CLIENTS, plain, problem_of, spec_in, write
from tests.tables.reading import failure, numbers, opened, texts, zipped

AREAS = pa.table(
    {"id": [*"abcd"], "state": ["01", "01", "New York/NJ", None], "people": [1, 2, 3, 4]}
)


def lay_out(folder, contents):
    for name, content in contents.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        write(folder, name, content)


def rows_in(table):
    return sorted(zip(*(texts(table, name) for name in AREAS.column_names), strict=True))


@pytest.mark.parametrize("writer", ["pyarrow", "url", "duckdb parquet", "duckdb csv"])
def test_the_keys_of_partitions_are_columns_as_written(tmp_path, writer):
    path = tmp_path / "areas"
    if writer == "pyarrow":
        pq.write_to_dataset(AREAS, path, ["state"])
    elif writer == "url":
        pq.write_to_dataset(AREAS, str(path), ["state"], filesystem=fsspec.filesystem("memory"))
        path = f"memory://{path}"
    else:
        duckdb.sql(f"COPY AREAS TO '{path}' (FORMAT {writer.split()[1]}, PARTITION_BY state)")
    expected = [("a", "01", "1"), ("b", "01", "2"), ("c", "New York/NJ", "3"), ("d", "", "4")]
    assert rows_in(opened(path)) == expected
    assert rows_in(opened(f"{path}/state=0*/*")) == expected[:2]


def test_a_job_filters_by_a_key(tmp_path):
    spec = spec_in(tmp_path)
    spec["clients"]["where"] = {"state": "CA"}
    header, *rows = (line.rpartition(",") for line in CLIENTS.splitlines())
    parts = {
        f"areas/state={state}/part-{number}.csv": f"{header[0]}\n{row}\n"
        for number, (row, _, state) in enumerate(rows, 8)
    }
    lay_out(tmp_path, parts)
    assert plain(problem_of(spec, {"clients.path": tmp_path / "areas"})) == plain(problem_of(spec))


def test_markers_and_notes_are_no_parts(tmp_path):
    others = ("_SUCCESS", ".part-0.csv.crc", "README.md", "_temporary/0/part-3.csv")
    parts = {"part-0.csv": "n\n1\n", "part-1.csv": "", "part-2.csv.gz": gzip.compress(b"n\n2\n")}
    lay_out(tmp_path, parts | dict.fromkeys(others, "n\n9\n"))
    assert numbers(opened(tmp_path), "n") == [1, 2]


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [("*.csv", [1, 2, 10]), ("a?.csv", [2]), ("**/a*.csv", [1, 2, 10, 3]), ("a[2].csv", [1])],
)
def test_a_pattern_is_tried_after_the_name(tmp_path, pattern, expected):
    files = {"a10.csv": 10, "a2.csv": 2, "a[2].csv": 1, "old/a3.csv": 3}
    lay_out(tmp_path, {name: f"n\n{n}\n" for name, n in files.items()})
    assert sorted(numbers(opened(tmp_path / pattern), "n")) == sorted(expected)


def test_parts_are_joined_by_the_names_of_their_columns(tmp_path):
    lay_out(tmp_path, {"a.csv": "n,m\n1,2\n", "b.csv": "m;N\n4;3\n"})
    assert numbers(opened(tmp_path), "n") == [1, 3]


@pytest.mark.parametrize(
    ("contents", "expected"),
    [
        ({"a.csv": "n\n1\n", "k=1/b.csv": "n\n2\n\nx\n"}, 'k=1/b.csv, row 4, column "n"'),
        ({"a.csv": "n\n1\n", "b.csv": "m\n2\n"}, 'b.csv has no column "n", unlike a.csv'),
        ({"a.csv": "n\n1\n", "b.parquet": "x"}, "files of several kinds"),
        ({"a.parquet": ""}, "a.parquet is empty"),
        ({"_SUCCESS": ""}, "without a table"),
        ({"a.parquet": "x", "_delta_log/1.json": '{"remove": {}}'}, "Delta table"),
    ],
)
def test_a_folder_that_is_not_one_table_is_named(tmp_path, contents, expected):
    lay_out(tmp_path, contents)
    assert expected in failure(tmp_path, ["n"])
    assert "none matches" in failure(tmp_path / "*.tsv", ["n"])


@pytest.mark.parametrize(
    "members",
    [
        {"a.csv": "n\n1\n2\n"},
        {"data/a.csv": "n\n1\n2\n", "__MACOSX/data/._a.csv": b"\0\5", "README.txt": "n\n9\n"},
        {"a-Column-Metadata.csv": "name,label\nid,x\nn,y\n", "a-Data.csv": "id,n\na,1\nb,2\n"},
        {"k=1/a.csv": "n\n1\n", "k=2/a.csv": "n\n2\n"},
        {"inner.zip": zipped({"a.csv.gz": gzip.compress(b"n\n1\n2\n")})},
    ],
)
def test_an_archive_gives_the_table_that_fits(tmp_path, members):
    path = write(tmp_path, "a.zip", zipped(members))
    assert numbers(opened(path, ["id", "n"]), "n") == [1, 2]


def test_members_that_fit_alike_must_be_chosen(tmp_path):
    path = write(tmp_path, "a.zip", zipped({"d/2020.csv": "n\n1\n", "d/2021.csv": "n\n2\n"}))
    assert 'member = "d/2020.csv"' in failure(path, ["n"])
    assert numbers(opened(path, member="2021.csv"), "n") == [2]
    assert numbers(opened(path, member="*.csv"), "n") == [1, 2]
    assert 'no member "2022.csv"' in failure(path, ["n"], member="2022.csv")


def test_faults_in_an_archive_are_named(tmp_path):
    content = zipped({"a.csv": "n\n1\nx\n"})
    assert "a.zip, a.csv, row 3" in failure(write(tmp_path, "a.zip", content), ["n"])
    assert "damaged zip" in failure(write(tmp_path, "a.zip", content[:-30]), ["n"])
