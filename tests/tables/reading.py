"""Opening a table as a job would."""

import io
import zipfile

import pytest

from colorful_dist.errors import JobError
from colorful_dist.tables.number_columns import read_numbers
from colorful_dist.tables.reader import Reader
from colorful_dist.tables.text_columns import read_texts


def opened(path, wanted=(), key="clients.path", **options):
    return Reader({}).open(str(path), key, options, wanted)


def texts(table, name):
    return read_texts(table.column(name, "key")).to_pylist()


def numbers(table, name):
    return read_numbers(table.column(name, "key")).tolist()


def failure(path, wanted, key="clients.path", **options):
    """The message from opening the table and reading the wanted columns as numbers."""
    with pytest.raises(JobError) as caught:
        table = opened(path, wanted, key, **options)
        for name in wanted:
            numbers(table, name)
    return str(caught.value)


def zipped(members):
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return output.getvalue()
