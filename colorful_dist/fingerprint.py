"""Hashes of inputs by content, so that changed inputs are never mixed with old work."""

import dataclasses
import hashlib
from fractions import Fraction
from typing import Any, NamedTuple

import cloudpickle
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from colorful_dist import storage
from colorful_dist.distances.user_matrix import UserMatrix
from colorful_dist.limits import has_many_groups
from colorful_dist.model.constraint import Rule
from colorful_dist.model.goals import Coverage
from colorful_dist.model.problem import Problem
from colorful_dist.model.sources import Matrix, PairTable, Source
from colorful_dist.model.weights import Weights

BLOCK_ROWS = 8192  # of weights; a few megabytes at most


class Fingerprint(NamedTuple):
    distances: str
    problem: str
    stamp: str = ""  # from before the hashing; it is never stored


def fingerprint(problem: Problem, distances: str | None = None) -> Fingerprint:
    """Output folders record this, so what is hashed, and how, is part of their format.

    `distances` is that of another problem with the same source and standards, if one is at hand.
    """
    source, rule, stamp = problem.source, problem.constraint, stamp_of(problem)
    distances = distances or digest(
        _content(source),
        len(problem.clients),
        len(problem.facilities),
        *([] if problem.standards is None else [problem.standards]),
    )
    whole = digest(
        distances,
        problem.clients,
        problem.facilities,
        problem.groups,
        problem.weights,
        problem.required,
        problem.already_open,
        rule if isinstance(rule, Rule) else cloudpickle.dumps(rule),
    )
    if (people := problem.fractional) is not None:
        whole = digest(whole, people.people, people.required)
    if (goal := problem.goal) is not None:
        whole = digest(whole, goal.name, goal.scored if isinstance(goal, Coverage) else None)
    return Fingerprint(distances, whole, stamp)


def stamp_of(problem: Problem) -> str:
    """Changes with a matrix's files, which a run goes on reading after they were hashed."""
    source = problem.source
    if isinstance(source, Matrix) and isinstance(source.values, str):
        return digest(storage.versions_in(source.values))
    return ""


def _content(source: Source) -> Any:
    if isinstance(source, PairTable):
        return source.meaning()
    return UserMatrix(source).digest() if isinstance(source, Matrix) else source


def digest(*values: Any) -> str:
    state = hashlib.sha256()
    _feed(state, values)
    return state.hexdigest()[:32]


def _feed(state: Any, value: Any) -> None:
    if isinstance(value, Weights):
        _feed_weights(state, value)
    elif dataclasses.is_dataclass(value):
        parts = [
            getattr(value, field.name)
            for field in dataclasses.fields(value)
            if (when := field.metadata.get("hashed")) != "never"
            and (when != "if set" or getattr(value, field.name))
        ]
        _feed(state, [type(value).__name__, *parts])
    elif isinstance(value, list | tuple):
        state.update(f"[{len(value)}".encode())
        for part in value:
            _feed(state, part)
    elif isinstance(value, np.ndarray):
        state.update(f"{value.dtype.kind}{value.shape}".encode())
        state.update(np.ascontiguousarray(value, "<f8" if value.dtype.kind == "f" else "<i8"))
    elif isinstance(value, pa.Array):
        _feed(state, _text_parts(value))
    elif isinstance(value, bytes):
        state.update(f"b{len(value)}:".encode() + value)
    else:
        assert value is None or isinstance(value, str | int | float | np.number | Fraction)
        _feed(state, str(value).encode(errors="backslashreplace"))


def _feed_weights(state: Any, weights: Weights) -> None:
    """The same however they are stored. Few groups count as their table, a block at a time."""
    if has_many_groups(*weights.shape):
        _feed(state, [weights.shape, *weights.entries()])
        return
    kind = weights.values.dtype.kind
    state.update(f"{kind}{weights.shape}".encode())
    for first in range(0, len(weights), BLOCK_ROWS):
        block = weights.take(np.arange(first, min(first + BLOCK_ROWS, len(weights)))).dense()
        state.update(np.ascontiguousarray(block, "<f8" if kind == "f" else "<i8"))


def _text_parts(texts: pa.Array) -> list[Any]:
    if texts.null_count:
        texts = pc.fill_null(texts, "")
    texts = texts.cast(pa.large_string())
    offsets = np.frombuffer(texts.buffers()[1], np.int64)[texts.offset :][: len(texts) + 1]
    content = texts.buffers()[2] or b""
    return [np.diff(offsets), bytes(memoryview(content)[offsets[0] : offsets[-1]])]
