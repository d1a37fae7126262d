"""Filling in the templates."""

from collections import Counter
from typing import Any

import jinja2
import numpy as np
import pyarrow as pa

from colorful_dist.reports import charts, numbers, sweep
from colorful_dist.reports.answer import Answer
from colorful_dist.reports.map import WIDTH, draw_map
from colorful_dist.results.display import (
    as_changes,
    as_percent,
    as_reply,
    as_share,
    headings_of,
    remarks_of,
    yes_or_no,
)
from colorful_dist.results.formats import FORMAT_VERSION
from colorful_dist.version import __version__

GENERATOR = "colorful-dist report"


def answer_page(answer: Answer, overall: Answer | None = None) -> bytes:
    """`overall` answers the same job with all its groups merged into one."""
    sites, inhabited = answer.sites.to_pylist(), answer.inhabited()
    return _render(
        "answer.html",
        answer=answer,
        summary=answer.summary,
        cautions=answer.summary.get("cautions") or [],
        notes=answer.summary.get("notes") or [],
        unit=answer.unit,
        sites=sites,
        came=set(answer.summary.get("came") or ()),
        n_inhabited=int(inhabited.sum()),
        n_left_out=int((inhabited & ~answer.covered).sum()),
        map=draw_map(answer),
        curves=charts.coverage_charts(answer),
        progress=charts.progress_chart(answer),
        overall=overall,
        unfair=_groups_under(overall, answer) if overall else [],
    )


def batch_page(name: str, latest: pa.Table) -> bytes:
    scenarios = [s | {"swept": sweep.swept_values(s)} for s in latest.to_pylist()]
    return _render(
        "batch.html",
        name=name,
        scenarios=scenarios,
        cautions=remarks_of(scenarios, "cautions"),
        notes=remarks_of(scenarios, "notes"),
        keys=list(dict.fromkeys(key for scenario in scenarios for key in scenario["swept"])),
        headings=headings_of(scenarios),
        statuses=Counter(scenario["status"] for scenario in scenarios),
        trade_offs=sweep.trade_offs(scenarios),
    )


def is_page(content: bytes) -> bool:
    return f'<meta name="generator" content="{GENERATOR} '.encode() in content[:300]


def _groups_under(overall: Answer, answer: Answer) -> list[dict[str, Any]]:
    """The rows of `answer`'s coverage table, had `overall`'s sites been chosen."""
    rows = []
    for group in answer.groups:
        clients, weights = answer.members(group["group"])
        need, covered = group["required"], weights[overall.covered[clients]].sum().item()
        if isinstance(need, float):  # fractions of people add up with rounding here
            need *= 1 - 1e-10
            covered = max(covered, group["required"]) if covered >= need else covered
        order = np.argsort(distance := overall.distance[clients])
        last = np.searchsorted(np.cumsum(weights[order]), need)
        radius = np.append(distance[order], np.inf)[last] if need > 0 else 0.0
        missing = max(group["required"] - covered, 0) / (group["total"] or 1)
        rows.append(group | {"covered": covered, "missing": missing, "radius": radius})
    return rows


def _render(template: str, **content: Any) -> bytes:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("colorful_dist.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    shapes = (numbers.at_most, numbers.at_least, numbers.number, numbers.counted)
    wordings = (
        as_changes,
        as_percent,
        as_reply,
        as_share,
        yes_or_no,
        numbers.objective,
        numbers.bound,
    )
    environment.filters |= {shape.__name__: shape for shape in (*shapes, *wordings)}
    environment.globals |= {
        "generator": f"{GENERATOR} {FORMAT_VERSION}",
        "version": __version__,
        "map_width": WIDTH,
    }
    return environment.get_template(template).render(content).encode(errors="replace")
