"""Numbers and users' text as they appear in a terminal or a notebook."""

import html
import math
import re
from collections.abc import Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import Any, NamedTuple, TypeAlias

MOST_GROUPS_SHOWN = 20  # where there are many
MOST_IDS_SHOWN = 40


class Grid(NamedTuple):
    rows: list[list[str]]  # the first holds the headings
    n_text: int = 1  # columns to the left; the others hold numbers


Block: TypeAlias = str | Grid  # an empty text is a blank line


def as_length(radius: float, unit: str = "") -> str:
    return f"{radius:,.7g} {unit}".strip() if radius < math.inf else "none"


def as_objective(goal: str, value: float, unit: str = "", *, is_bound: bool = False) -> str:
    """A share is rounded down, and a bound on shares up, so that both stay true."""
    if goal == "radius" or value == math.inf:
        return as_length(value, unit)
    if goal == "cost":
        return f"{value:,.15g}"
    rounding = ROUND_CEILING if is_bound else ROUND_FLOOR
    return f"{(Decimal(repr(value)) * 100).quantize(Decimal('0.001'), rounding).normalize():f}%"


def of_level(goal: str, level: float) -> float:
    """The objective that a search's level stands for, to 14 decimals if it is a share."""
    return round(1 - level, 14) if goal == "coverage" and level < math.inf else level


def as_level(goal: str, level: float, *, is_bound: bool = False) -> str:
    return as_objective(goal, of_level(goal, level), is_bound=is_bound)


def as_percent(gap: float) -> str:
    """Rounded up, since a gap is a promise."""
    return f"{math.ceil(gap * 10_000 - 1e-9) / 100:,.2f}%" if gap < math.inf else "unbounded"


def as_people(count: float) -> str:
    """Fractions of people matter only where there are few."""
    return f"{count:.10g}" if isinstance(count, float) and count < 1000 else f"{round(count):,}"


def as_share(part: float, total: float) -> str:
    """Rounded down, so that a group just short of 90% never reads as 90%."""
    if isinstance(part, float):
        part *= 1 + 1e-15  # 60% of a fraction, as the nearest float, may be a hair less
    return f"{part * 1000 // total / 10:g}%" if total else "-"


def as_remarks(notes: Sequence[str], cautions: Sequence[str]) -> list[str]:
    lines = [f"Note: {note}" for note in notes] + [f"Caution: {doubt}" for doubt in cautions]
    return [printable(line) for line in lines]


def remarks_of(rows: Sequence[Mapping[str, Any]], kind: str) -> list[str]:
    """A batch's "notes" or "cautions", each once for each job."""
    texts = (f"{row['job']}: {text}" for row in rows for text in row.get(kind) or ())
    return list(dict.fromkeys(texts))


def as_changes(summary: Mapping[str, Any]) -> list[str]:
    """In sentences: the sites that came and went, and what is left unspent."""

    def some(ids: Sequence[str]) -> str:
        rest = f" and {len(ids) - MOST_IDS_SHOWN:,} more" * (len(ids) > MOST_IDS_SHOWN)
        return ", ".join(ids[:MOST_IDS_SHOWN]) + rest

    lines, came, went = [], summary.get("came"), summary.get("went")
    if came is not None and went is not None:
        counts = f"{summary['sites'] - len(came):,} kept, {len(came):,} came, {len(went):,} went"
        lines.append(f"Against the start: {counts if came or went else 'no site changes'}.")
        lines += [f"{way}: {some(ids)}." for way, ids in (("Came", came), ("Went", went)) if ids]
    if count := summary.get("spare_sites"):
        room = f"room for {count:,} more site" + "s" * (count != 1)
        if summary["unspent"] is not None:
            room = f"{summary['unspent']:,.15g} of the budget, with {room}"
        why = "" if summary["spare"] == "save" else " No other site was found to help anyone."
        lines.append(f"Saved: {room}.{why}")
    return [printable(line) for line in lines]


def printable(text: object) -> str:
    """Text that cannot steer a terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], str(text))


def as_columns(rows: list[list[str]], n_text: int = 1) -> list[str]:
    """Aligned lines: the first `n_text` columns to the left, the others to the right."""
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell.ljust(width) if position < n_text else cell.rjust(width)
            for position, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]


def as_lines(blocks: Sequence[Block]) -> list[str]:
    return [line for b in blocks for line in (as_columns(*b) if isinstance(b, Grid) else [b])]


def as_html(blocks: Sequence[Block]) -> str:
    def table(grid: Grid) -> str:
        rows = (
            "".join(
                f'<{tag} style="text-align:{"left" if n < grid.n_text else "right"}">'
                f"{html.escape(printable(cell))}</{tag}>"
                for n, cell in enumerate(row)
            )
            for tag, row in zip(["th"] + ["td"] * len(grid.rows), grid.rows, strict=False)
        )
        return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"

    parts = (table(b) if isinstance(b, Grid) else f"<p>{html.escape(b)}</p>" for b in blocks if b)
    # Without these classes, Jupyter sets what stands between dollar signs as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def yes_or_no(summary: Mapping[str, Any]) -> str | None:
    """ "yes", "no" or "undecided", for a run that asked whether one radius works."""
    asked, status = summary.get("asked_radius"), summary["status"]
    if asked is None or status == "evaluated" or (summary.get("goal") or "radius") != "radius":
        return None
    if status in ("optimal", "feasible") and summary["radius"] <= asked:
        return "yes"
    # An approximation may have both a set beyond the radius and a bound beyond it.
    return "no" if status == "infeasible" or summary["lower_bound"] > asked else "undecided"


def as_reply(summary: Mapping[str, Any]) -> str | None:
    """The same as a sentence."""
    if (word := yes_or_no(summary)) is None:
        return None
    radius = f"{summary['asked_radius']:,.15g} {summary['unit']}".strip()
    claim = f"gives every group its required coverage within {radius}"
    if word != "undecided":
        return f"Yes: this plan {claim}." if word == "yes" else f"No: no permitted plan {claim}."
    reply = f"Undecided: it is not known whether a permitted plan {claim}."
    if summary["radius"] is not None:
        reply += " This method's plan needs more; the method auto or exact decides it."
    return reply


def is_proven_whole(summary: Mapping[str, Any]) -> bool:
    return summary["certified_bound"] == summary["objective_bound"] and not summary.get("unproven")


def as_proof(summary: Mapping[str, Any]) -> str | None:
    """How much of the bound can be checked without believing the search."""
    goal, status = summary["goal"], summary["status"]
    certified, bound = summary["certified_bound"], summary["objective_bound"]
    if status in ("unknown", "evaluated"):
        return None
    if is_proven_whole(summary):
        return "Proven whole: `verify --whole` checks it with nothing left on trust."
    shown = as_objective(goal, certified, summary["unit"], is_bound=True)
    part = f"Proven {'down' if goal == 'coverage' else 'up'} to {shown}, and the rest comes"
    if certified in (bound, 1.0 * (goal == "coverage")):
        part = (
            "Nothing is proven by a certificate: "
            + ("this" if status == "infeasible" else "the bound")
            + " comes"
        )
    why = summary.get("unproven")
    return printable(
        f"{part} from the search. "
        + (f"There is no whole proof: {why}" if why else "--prove tries for a whole proof.")
    )


def as_outcome(summary: Mapping[str, Any]) -> str:
    """A summary row in one line."""
    status = _status_with_reply(summary)
    if summary.get("radius") is None or status == "evaluated":
        return printable(f"{status}. {summary['message']}")
    (objective, bound), gap = _figures(summary), as_percent(summary["gap"])
    return f"{status}, {summary['goal']} {objective}, bound {bound}, gap {gap}"


def as_overview(rows: Sequence[Mapping[str, Any]]) -> list[Block]:
    """A batch's scenarios as a table, then what changed, went wrong or is in doubt."""
    table, problems = [["Scenario", "Status", *headings_of(rows), "Gap", "Sites"]], []
    for row in rows:
        figures = ["-"] * 4
        if row.get("radius") is None:
            problems.append(printable(f"{row['scenario']}: {row['message']}"))
        else:
            figures = [*_figures(row), as_percent(row["gap"]), str(row["sites"])]
        table.append([row["scenario"], _status_with_reply(row), *figures])
        if row.get("came") or row.get("went"):
            problems.append(f"{printable(row['scenario'])}: {' '.join(as_changes(row))}")
        if row.get("unproven"):
            problems.append(printable(f"{row['scenario']}: no whole proof: {row['unproven']}"))
    problems += as_remarks(remarks_of(rows, "notes"), remarks_of(rows, "cautions"))
    return [Grid(table, n_text=2), *([""] if problems else []), *problems]


def _status_with_reply(summary: Mapping[str, Any]) -> str:
    word = yes_or_no(summary)
    return f"{word} ({summary['status']})" if word else str(summary["status"])


def headings_of(rows: Sequence[Mapping[str, Any]]) -> tuple[str, str]:
    """For the objectives and the bounds of these summaries."""
    goals = {row["goal"] for row in rows if row.get("goal")} or {"radius"}
    if len(goals) > 1:
        return "Objective", "Bound"
    return min(goals).capitalize(), "Upper bound" if "coverage" in goals else "Lower bound"


def _figures(summary: Mapping[str, Any]) -> tuple[str, str]:
    goal, unit = summary["goal"], summary["unit"]
    objective = as_objective(goal, summary["objective"], unit)
    bound = as_objective(goal, summary["objective_bound"], unit, is_bound=True)
    return objective, objective if summary["status"] == "optimal" else bound
