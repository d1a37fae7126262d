"""What `solve` returns."""

import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from colorful_dist import storage
from colorful_dist.errors import CARRY_ON, JobError
from colorful_dist.job import JobLike, build_in_pieces, load_job
from colorful_dist.job.overrides import as_overrides
from colorful_dist.limits import has_many_groups
from colorful_dist.results import formats, frames
from colorful_dist.results.deciding import deciding
from colorful_dist.results.display import (
    MOST_GROUPS_SHOWN,
    Block,
    Grid,
    as_changes,
    as_html,
    as_length,
    as_lines,
    as_objective,
    as_people,
    as_percent,
    as_proof,
    as_remarks,
    as_reply,
    as_share,
    printable,
    yes_or_no,
)
from colorful_dist.results.folder import BATCH, JOB, OutputFolder, without_secrets
from colorful_dist.tables.quoting import listing

MOST_SITES_SHOWN = 40
# Per goal: its bound's name, and what that shows with no gap, a gap, and an endless one.
CLAIMS = {
    "radius": (
        "Lower bound",
        "no permitted set has a smaller radius",
        "the radius is at most {} above the best",
        "nothing is proven about smaller radii",
    ),
    "cost": (
        "Lower bound",
        "no permitted set costs less",
        "the cost is at most {} above the best",
        "nothing is proven about cheaper sets",
    ),
    "coverage": (
        "Upper bound",
        "no permitted set reaches a higher share",
        "the best share is at most {} above this one",
        "no permitted set reaches more than that",
    ),
}


class Result:
    """An answer and what is proven about it. The tables are those of the output folder."""

    def __init__(
        self,
        tables: Mapping[str, pa.Table],
        record: Mapping[str, Any] | None = None,
        folder: str | None = None,
    ) -> None:
        """`record` is what an output folder keeps of the job."""
        self._tables, self._record, self._folder = tables, record or {"spec": None}, folder
        self._summary: dict[str, Any] = tables["summary"].to_pylist()[0]

    @classmethod
    def open(cls, folder: str | os.PathLike[str]) -> "Result":
        """The answer in an output folder, also one that an earlier release wrote."""
        source = OutputFolder(storage.absolute(folder))
        with storage.failures_named():
            if storage.exists(f"{source.location}/{BATCH}"):
                shown = storage.without_secrets(source.location)
                raise JobError(f"{shown} holds a batch. Open it with Batch.open.")
            return cls(source.read(), source.job(), source.location)

    @property
    def folder(self) -> str | None:
        """The output folder, if there is one."""
        return self._folder

    @property
    def status(self) -> str:
        """One of "optimal", "feasible", "infeasible" and "unknown"; or "evaluated"."""
        return str(self._summary["status"])

    @property
    def goal(self) -> str:
        """What was optimized: "radius", "cost" or "coverage"."""
        return str(self._summary["goal"])

    @property
    def objective(self) -> float:
        """The radius, cost or lowest share. Without an answer: infinite, or a share of 0."""
        return self._number("objective", 0.0 if self.goal == "coverage" else math.inf)

    @property
    def objective_bound(self) -> float:
        """No permitted set has a better objective."""
        return self._number("objective_bound", 1.0 if self.goal == "coverage" else 0.0)

    @property
    def certified_bound(self) -> float:
        """The part of `objective_bound` that can be checked without believing the search."""
        return self._number("certified_bound", 1.0 if self.goal == "coverage" else 0.0)

    @property
    def radius(self) -> float:
        """The chosen facilities' true radius, or a goal's given one; infinite without an answer."""
        return self._number("radius")

    @property
    def lower_bound(self) -> float | None:
        """No permitted set works at a smaller radius. None if the radius is not the goal."""
        if self.goal != "radius":
            return None
        return self._number("lower_bound", 0.0 if self.status == "evaluated" else math.inf)

    @property
    def gap(self) -> float:
        """The larger of the objective and its bound over the smaller, minus 1."""
        return self._number("gap")

    @property
    def facilities(self) -> list[str]:
        """The ids of the chosen facilities, without those that were already open."""
        return list(self._tables["facilities"]["id"].to_pylist())

    @property
    def permitted(self) -> bool:
        """Whether there are sites, and the constraint permits them. `evaluate` takes any."""
        return bool(self._summary.get("permitted")) or self.status in ("optimal", "feasible")

    @property
    def sufficient(self) -> bool:
        """Whether the sites give every group what it requires, within the asked radius if any."""
        if self.status == "evaluated":
            return bool(self._summary["sufficient"])
        return self.radius < math.inf and yes_or_no(self._summary) in (None, "yes")

    @property
    def came(self) -> list[str]:
        """The ids of the chosen facilities that `solve.start` did not have; none without it."""
        return list(self._summary.get("came") or ())

    @property
    def went(self) -> list[str]:
        """The ids in `solve.start` that are no longer open."""
        return list(self._summary.get("went") or ())

    @property
    def cautions(self) -> list[str]:
        """Doubts about how the inputs are meant. Each names the key that settles it."""
        return list(self._summary.get("cautions") or ())

    def table(self, name: str) -> pa.Table:
        """One of the output tables, such as "summary", "coverage" or "assignments"."""
        if name not in self._tables:
            raise KeyError(
                f"There is no table {name!r}. The tables are: {', '.join(self._tables)}."
            )
        return self._tables[name]

    def frame(self, name: str = "facilities") -> Any:
        """One of the output tables as a pandas DataFrame."""
        return frames.data_frame(self.table(name))

    def geoframe(self, name: str = "facilities") -> Any:
        """The facilities, already_open or assignments as a GeoDataFrame of points."""
        return frames.geo_frame(self.table(name), name, self._summary["unit"] == "km")

    def verify(
        self, job: JobLike, *, whole: bool = False, overrides: Mapping[str, Any] | None = None
    ) -> bool:
        """Whether the answer and its certificate hold for `job`, by code apart from the solvers.

        With `whole`, only if nothing is left on trust. `overrides` are as for `solve`.
        """
        from colorful_dist.results.proof import as_file
        from colorful_dist.verification import Proof, check

        asked = {"solve.goal": self.goal, "solve.radius": self._summary["asked_radius"]}
        only_scored = self.status == "evaluated"
        problem = build_in_pieces(load_job(job, as_overrides(overrides), asked, only_scored))
        same_release = formats.is_from_this_release(self._tables["summary"])
        proof = None
        if "proof" in self._tables:  # there is no folder to hold it
            proof = Proof(lambda: as_file(self._tables["proof"]))
        elif self._folder is not None and (folder := OutputFolder(self._folder)).has_proof:
            proof = Proof(folder.read_proof)
        with storage.failures_named():
            return check(problem, self._tables, same_release, proof, whole).holds

    def summary(self) -> str:
        """The answer as the command line prints it."""
        return "\n".join(as_lines(self._blocks()))

    def _is_in_its_folder(self) -> bool:
        """A later run may have replaced it."""
        (stored,) = OutputFolder(str(self._folder)).read(("summary",))["summary"].to_pylist()
        return all(stored[key] == self._summary[key] for key in ("fingerprint", "seconds"))

    def _write(self, folder: str) -> None:
        """As much of an output folder as a report reads."""
        formats.write_json(f"{folder}/{JOB}", without_secrets(self._record))
        for name, table in self._tables.items():
            formats.write_table(f"{folder}/{name}.parquet", table)

    def _repr_html_(self) -> str:
        return as_html(self._blocks())

    def _blocks(self) -> list[Block]:
        summary = self._summary
        message = [printable(summary["message"])] if summary["message"] else []
        proof = [proven] if (proven := as_proof(summary)) else []
        lines: list[Block] = [f"{self.status.capitalize()}.", *message, *proof]
        if self.radius < math.inf or self.status == "evaluated":
            lines = [*self._headline(), *proof, *message, *as_changes(summary)]
            lines += ["", *self._groups(), *self._sites()]
        if reply := as_reply(summary):
            lines.insert(0, reply)
        remarks = as_remarks(summary.get("notes") or (), self.cautions)
        return [*lines, "", *remarks] if remarks else lines

    def __repr__(self) -> str:
        names = ["goal", "objective", "objective_bound"]
        names = ["radius", "lower_bound"] if self.goal == "radius" else names
        figures = ", ".join(f"{name}={getattr(self, name)!r}" for name in ("status", *names))
        return f"Result({figures}, facilities={self._summary['sites']})"

    def _number(self, column: str, blank: float = math.inf) -> float:
        value = self._summary[column]
        return blank if value is None else float(value)

    def _headline(self) -> list[str]:
        summary, unit, goal = self._summary, self._summary["unit"], self.goal
        sites = f"{summary['sites']:,} site" + "s" * (summary["sites"] != 1)
        if existing := len(self._tables["already_open"]):
            sites += f" beside the {existing:,} already open"
        figure = f"{goal} {as_objective(goal, self.objective, unit)}"
        if goal != "radius":
            figure += f" within {as_length(self.radius, unit)}"
        lines = [f"{self.status.capitalize()}: {sites}, {figure}."]
        if self.status == "evaluated":
            return [*lines, "Nothing is claimed about other sets."]
        side, is_best, is_near, is_open = CLAIMS[goal]
        is_optimal = self.status == "optimal"
        bound = f"{side} {as_objective(goal, self.objective_bound, unit, is_bound=not is_optimal)}"
        claim = is_near.format(as_percent(self.gap)) if self.gap < math.inf else is_open
        lines.append(f"{bound}: {is_best if is_optimal else claim}.")
        if summary["error_probability"]:
            lines.append(
                f"The bound is wrong with probability at most {summary['error_probability']:.1e}."
            )
        if summary["factor"] and self.status != "optimal":
            lines.append(f"That proves the method's worst-case factor of {summary['factor']:,.0f}.")
        if summary["stopped_by"] != "goal":
            cause = "at the time limit" if summary["stopped_by"] == "time_limit" else "on request"
            lines.append(f"Stopped {cause}. {CARRY_ON}")
        return lines

    def _groups(self) -> list[Block]:
        rows = [["Group", "Total", "Required", "Covered", "Share", "Radius needed"]]
        groups, more = self._tables["coverage"], []
        if has_many_groups(0, len(groups)):
            more = [f"... and {len(groups) - MOST_GROUPS_SHOWN:,} more in coverage.parquet"]
            order = -groups["radius"].to_numpy()
            if self.goal == "coverage":
                totals = groups["total"].to_numpy()
                order = np.where(totals, groups["covered"].to_numpy() / (totals + (totals == 0)), 2)
            groups = groups.take(np.argsort(order, kind="stable")[:MOST_GROUPS_SHOWN])
        for row in groups.to_pylist():
            counts = [as_people(row[column]) for column in ("total", "required", "covered")]
            share = as_share(row["covered"], row["total"])
            rows.append([row["group"], *counts, share, as_length(row["radius"])])
        if self.goal == "coverage":  # most groups require nothing
            rows = [row[:-1] for row in rows]
        return [Grid(rows), *more, *self._deciding()]

    def _deciding(self) -> list[str]:
        if not (names := deciding(self._summary, self._tables["coverage"].to_pylist())):
            return []
        if len(names) == 1:
            return [f'Group "{printable(names[0])}" decides the {self.goal}.']
        tied = printable(listing(names, MOST_GROUPS_SHOWN))
        return [f"Groups {tied} tie, and each decides the {self.goal}."]

    def _sites(self) -> list[Block]:
        sites = self._tables["facilities"]
        if not len(sites):
            return []
        texts = [name for name in ("id", "name") if sites[name].null_count < len(sites)]
        numbers = [name for name in ("cost", "clients") if not sites[name].null_count]
        rows = [["Site" if name == "id" else name.capitalize() for name in texts + numbers]]
        for site in sites.slice(0, MOST_SITES_SHOWN).to_pylist():
            rows.append([site[n] or "" for n in texts] + [f"{site[n]:,.12g}" for n in numbers])
        rest = len(sites) - MOST_SITES_SHOWN
        more = [f"... and {rest:,} more in facilities.parquet"] if rest > 0 else []
        return ["", Grid(rows, len(texts)), *more]
