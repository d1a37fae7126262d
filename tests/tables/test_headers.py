"""A second row of labels, and R's header, which is one cell short."""

import pytest

from tests.job.samples import write
from tests.tables.reading import failure, numbers, opened, texts


@pytest.mark.parametrize(
    "header",
    [
        '"GEO_ID","a","b",\n"Geography","Estimate!!Total:","Estimate!!Male:",\n',
        "GISJOIN,a,b\nGIS Join Match Code,,\n",
        "id,a,b\n#adm2+code,#population+f,#population+m\n",
        "id,a,b\nTract,Children under 18,Seniors\n",
        "id,a,b\n,persons,households\n",
    ],
)
def test_labels_under_the_header_are_no_data(tmp_path, header):
    path = write(tmp_path, "a.csv", f"{header}t1,1,2\nt2,3,4\n")
    assert numbers(opened(path, ["a", "b"]), "a") == [1, 3]
    path = write(tmp_path, "a.csv", f"{header}t1,1,2\nt2,x,4\n")
    assert 'row 4, column "a"' in failure(path, ["a"], header_rows=2)


@pytest.mark.parametrize(
    "row", ["t0,n/a,NA", "t0,unknown,suppressed", "t0,,", "t0,few,many", "Kent,<5,<5", "Kent,few,2"]
)
def test_a_first_row_of_data_is_never_dropped(tmp_path, row):
    path = write(tmp_path, "a.csv", f"id,a,b\n{row}\nt1,1,2\nt2,3,4\n")
    assert len(opened(path, ["id", "a", "b"])) == 3


def test_doubtful_labels_need_the_key(tmp_path):
    path = write(tmp_path, "a.csv", "id,a\nTown,People\nAsh,1\nElm,2\n")
    assert "header_rows = 2" in failure(path, ["a"])
    assert texts(opened(path, header_rows=2), "id") == ["Ash", "Elm"]
    path = write(tmp_path, "a.csv", "GEO_ID,a\nGeography,0\nt1,1\nt2,2\n")
    assert len(opened(path, header_rows=1)) == 3


@pytest.mark.parametrize(
    "text",
    [
        '"a" "b"\n"x" 1 2\n"y" 3 4\n',
        '"a"\t"b"\n"x"\t1\t2\n"y"\t3\t4\n',
        '"a";"b"\n"1";1;2,5\n"2";3;4\n',
        "a\tb\n1\t1\t2\n2\t3\t4\n",
        "a,b\na,1,2\nb,3,4\n",
    ],
)
def test_the_row_names_of_r_have_no_heading(tmp_path, text):
    table = opened(write(tmp_path, "a.txt", text), ["a", "b"])
    assert list(table.sheet.header) == ["", "a", "b"]
    assert numbers(table, "a") == [1, 3]


def test_a_decimal_comma_in_every_row_is_no_row_name(tmp_path):
    path = write(tmp_path, "a.csv", "id,a\n7,1,5\n9,2,5\n")
    assert "row_names = true" in failure(path, ["a"])
    assert texts(opened(path, row_names=True), "id") == ["1", "2"]
