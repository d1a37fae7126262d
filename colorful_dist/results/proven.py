"""What a summary says about its proof, kept true as the folder changes."""

from collections.abc import Mapping

import pyarrow as pa

from colorful_dist.results.folder import OutputFolder


def with_proof(tables: Mapping[str, pa.Table], reason: str | None) -> dict[str, pa.Table]:
    """The tables of an answer that is proven whole; or else is not, for this `reason`."""
    summary = tables["summary"]
    (row,), schema = summary.to_pylist(), summary.schema
    if "unproven" not in row:
        schema = schema.append(pa.field("unproven", pa.string()))
    certified = row["objective_bound"]
    if reason is not None:
        stated = (tables["certificate"].schema.metadata or {}).get(b"bound")
        certified = float(stated) if stated else 1.0 * (row["goal"] == "coverage")
    row |= {"certified_bound": certified, "unproven": reason}
    return {**tables, "summary": pa.Table.from_pylist([row], schema)}


def has_lost_its_proof(tables: Mapping[str, pa.Table], folder: OutputFolder) -> bool:
    certified = (some["summary"]["certified_bound"][0] for some in (tables, with_proof(tables, "")))
    return len(set(certified)) > 1 and not folder.has_proof


def with_earlier_proof(tables: dict[str, pa.Table], folder: OutputFolder) -> dict[str, pa.Table]:
    """For tables that are about to replace the folder's. A proof lasts as long as its bound."""
    if not (folder.has_proof and folder.has_results):
        return tables
    old, new = (some["summary"].to_pylist()[0] for some in (folder.read(("summary",)), tables))
    claims = [(row["objective_bound"], row["status"] == "infeasible") for row in (old, new)]
    if claims[0] == claims[1] and old["certified_bound"] == old["objective_bound"]:
        return with_proof(tables, None)
    folder.remove_proof()
    return tables
