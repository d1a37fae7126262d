"""Small tables of pairs in the forms that large ones come in."""

import csv
import gzip
import json
import random

import pyarrow as pa
import pyarrow.parquet as pq

COLUMNS = ["from", "to", "minutes"]
FORMS = ["csv", "csv.gz", "parquet", "csv folder", "parquet folder"]


def town(n_clients=14, n_sites=6):
    rng = random.Random(1)
    return [
        (f"c{client}", f"s{site}", rng.randrange(10, 900) / 10)
        for client in range(n_clients)
        for site in range(n_sites)
    ]


def write_pairs(path, rows, form="csv"):
    if form.endswith("folder"):
        path.mkdir(exist_ok=True)
        for first in range(0, len(rows), 5):
            kind = form.split()[0]
            write_pairs(path / f"part-{first}.{kind}", rows[first : first + 5], kind)
    elif form == "parquet":
        table = pa.table(dict(zip(COLUMNS, zip(*rows, strict=True), strict=True)))
        pq.write_table(table, path, row_group_size=7)
    else:
        with (gzip.open if form == "csv.gz" else open)(path, "wt", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows([COLUMNS, *rows])


def write_job(folder, rows, form="csv", clients=None, sites=None, k=2, **keys):
    """By default, the places are those that the rows name."""
    write_pairs(folder / "pairs", rows, form)
    for column, (name, ids) in enumerate((("clients", clients), ("sites", sites))):
        ids = ids or sorted({row[column] for row in rows})
        (folder / f"{name}.csv").write_text("id\n" + "".join(f"{id}\n" for id in ids))
    keys["columns"] = COLUMNS
    distance = "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
    (folder / "job.toml").write_text(
        '[clients]\npath = "clients.csv"\nid = "id"\n[facilities]\npath = "sites.csv"\nid = "id"\n'
        f'[distance]\npairs = "pairs"\n{distance}[cover]\ndefault = "80%"\n'
        f'[constraint]\nkind = "cardinality"\nk = {k}\n'
    )
    return folder / "job.toml"
