"""What a summary says about its proof, kept true as the folder changes."""

from collections.abc import Mapping

import pyarrow as pa

from colorful_dist.results.folder import OutputFolder


def certificate_bound(tables: Mapping[str, pa.Table]) -> float:
    """The bound that the certificate names; for an empty one, that which needs no proof."""
    stated = (tables["certificate"].schema.metadata or {}).get(b"bound")
    return float(stated) if stated else 1.0 * (tables["summary"]["goal"][0].as_py() == "coverage")


def with_proof(tables: Mapping[str, pa.Table], reason: str | None) -> dict[str, pa.Table]:
    """The tables of an answer that is proven whole; or else is not, for this `reason`."""
    summary = tables["summary"]
    (row,), schema = summary.to_pylist(), summary.schema
    if "unproven" not in row:
        schema = schema.append(pa.field("unproven", pa.string()))
    certified = row["objective_bound"] if reason is None else certificate_bound(tables)
    row |= {"certified_bound": certified, "unproven": reason}
    return {**tables, "summary": pa.Table.from_pylist([row], schema)}


def has_lost_its_proof(tables: Mapping[str, pa.Table], folder: OutputFolder) -> bool:
    cites_one = tables["summary"]["certified_bound"][0].as_py() != certificate_bound(tables)
    return cites_one and not folder.has_proof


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
