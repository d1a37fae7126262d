"""Filling in the templates."""

import base64
import hashlib
from collections import Counter
from importlib import resources
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup

from colorful_dist.reports import charts, groups, numbers, sites, sweep, wording
from colorful_dist.reports.answer import Answer
from colorful_dist.reports.maps.drawing import Map, draw_map
from colorful_dist.reports.maps.outline import Outline
from colorful_dist.results import display
from colorful_dist.results.deciding import deciding
from colorful_dist.results.folder import GENERATOR
from colorful_dist.results.formats import FORMAT_VERSION
from colorful_dist.version import __version__

FILTERS = (
    *(numbers.at_most, numbers.number, numbers.counted, numbers.headcount),
    *(numbers.objective, numbers.bound, wording.listed, wording.quoted, groups.worst_first),
    *(display.as_changes, display.as_percent, display.as_reply, display.as_share),
    *(display.as_people, display.yes_or_no, display.as_proof, display.is_proven_whole),
)


def answer_page(
    answer: Answer, overall: Answer | None = None, outline: Outline | None = None
) -> bytes:
    """`overall` answers the same job with all its groups merged into one."""
    opened, gone = sites.open_sites(answer), sites.gone_sites(answer)
    drawn = draw_map(answer, sites.placed(answer, gone), outline)
    written = wording.as_written(answer.spec, answer.groups)
    rows = [
        group | {"asked": text, "is_short": group["covered"] < group["required"]}
        for group, text in zip(answer.groups, written, strict=True)
    ]
    people = answer.people.of_client
    return _render(
        "answer.html",
        answer=answer,
        summary=answer.summary,
        cautions=answer.summary.get("cautions") or [],
        notes=answer.summary.get("notes") or [],
        unit=answer.unit,
        groups=rows,
        requirement=wording.requirement(answer.spec, answer.groups),
        deciding=deciding(answer.summary, answer.groups),
        spread=groups.spread(rows),
        sites=opened,
        gone=gone,
        everyone=people.sum().item(),
        left_out=people[~answer.covered].sum().item(),
        map=drawn,
        map_data=_map_data(drawn, answer, opened + gone) if drawn else [],
        curves=charts.coverage_charts(answer, few=len(rows) > groups.MANY),
        progress=charts.progress_chart(answer),
        overall=overall,
        unfair=_groups_under(overall, answer, rows) if overall else [],
    )


def batch_page(name: str, rows: list[dict[str, Any]]) -> bytes:
    """Rows of the batch's table. One that has a folder also has its `spec` and `groups`."""
    study = sweep.study_of(rows)
    return _render(
        "batch.html",
        name=name,
        study=study,
        scenarios=study.scenarios,
        cautions=display.remarks_of(rows, "cautions"),
        notes=display.remarks_of(rows, "notes"),
        headings=display.headings_of(rows),
        statuses=Counter(row["status"] for row in rows),
        trade_offs=sweep.trade_offs(study),
    )


def _map_data(drawn: Map, answer: Answer, every_site: list[sites.Site]) -> list[dict[str, Any]]:
    """What the script needs of each panel."""
    return [
        {
            "sites": [[x, y, *sites.details(answer, every_site[row])] for row, x, y in panel.sites],
            "labels": panel.base.labels,
            "scale": panel.scale,
            "reach": panel.radius,
            "dots": panel.n_dots,
        }
        for panel in drawn.panels
    ]


def _groups_under(
    overall: Answer, answer: Answer, fair: list[dict[str, Any]]
) -> list[dict[str, Any]]:
    """The `fair` rows of the coverage table, had `overall`'s sites been chosen."""
    rows = []
    for index, group in enumerate(fair):
        clients, weights = answer.weights.members(index)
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
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters |= {function.__name__: function for function in FILTERS}
    script = (
        resources.files("colorful_dist.reports").joinpath("templates/map.js").read_text("utf-8")
    )
    environment.globals |= {
        "generator": f"{GENERATOR} {FORMAT_VERSION}",
        "version": __version__,
        "script": Markup(script),
        # The browser runs this script and no other.
        "script_hash": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    }
    return environment.get_template(template).render(content).encode(errors="replace")
