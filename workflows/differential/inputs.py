"""A job's tables, handed to the product as arrays and graphs, or as files."""

import csv
import json
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

Columns = dict[str, list[Any]]


@dataclass(frozen=True)
class Table:
    """Stands for a path or a table of a job. Decimals are written as they are; None is blank."""

    columns: Columns

    @classmethod
    def of_rows(cls, names: list[str], rows: list[tuple[Any, ...]]) -> "Table":
        return cls({name: [row[i] for row in rows] for i, name in enumerate(names)})


def in_memory(spec: dict[str, Any]) -> dict[str, Any]:
    def entry(key: str, value: Any) -> tuple[str, Any]:
        if not isinstance(value, Table):
            return key, value
        arrays = {name: np.array(list(map(_plain, cells))) for name, cells in value.columns.items()}
        return "table" if key == "path" else key, arrays

    spec = spec | {"distance": _with_graph(spec["distance"])}
    return {
        name: dict(entry(*item) for item in keys.items()) if isinstance(keys, dict) else keys
        for name, keys in spec.items()
    }


def _with_graph(distance: dict[str, Any]) -> dict[str, Any]:
    """Every other network that a graph can stand for is given as one."""
    edges = distance.get("edges")
    if edges is None or len(edges.columns) > 3 or len(edges.columns["length"]) % 2:
        return distance
    graph = nx.MultiDiGraph() if distance.get("directed") else nx.MultiGraph()
    for tail, head, length in zip(*edges.columns.values(), strict=True):
        graph.add_edge(tail, head, length=_plain(length))
    return {k: v for k, v in distance.items() if k not in ("columns", "directed")} | {
        "edges": graph
    }


def as_files(spec: dict[str, Any], folder: Path) -> Path:
    """Returns the job file."""
    lines = []
    for name, keys in spec.items():
        lines.append(f"[{name}]")
        for key, value in keys.items():
            if isinstance(value, Table | np.ndarray):
                value = _write(value, folder / f"{name}-{key}").name
            lines.append(f"{json.dumps(key)} = {_toml(value)}")
    (folder / "job.toml").write_text("\n".join(lines) + "\n")
    return folder / "job.toml"


def _plain(cell: Any) -> Any:
    if cell is None:
        return np.nan
    return float(cell) if isinstance(cell, Decimal) else cell


def _write(data: Table | np.ndarray, stem: Path) -> Path:
    if isinstance(data, np.ndarray):
        np.save(stem.with_suffix(".npy"), data)
        return stem.with_suffix(".npy")
    with stem.with_suffix(".csv").open("w", newline="") as file:
        csv.writer(file).writerows([data.columns, *zip(*data.columns.values(), strict=True)])
    return stem.with_suffix(".csv")


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {_toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value)
