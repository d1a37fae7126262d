"""Which keys a job has, and which go together. Nothing here reads a table."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, get_args

from colorful_dist import limits
from colorful_dist.errors import JobError
from colorful_dist.job import value_checks
from colorful_dist.job.value_checks import Check, Context, one_of, or_data, table_of, wrong
from colorful_dist.model.constraint import CustomConstraint
from colorful_dist.model.goals import GoalName
from colorful_dist.model.problem import CoverSolver, Method, Spare
from colorful_dist.model.sources import Metric
from colorful_dist.tables.geo_frames import shapes_of
from colorful_dist.tables.graphs import has_positions, is_graph
from colorful_dist.tables.quoting import listing, quoted, suggestion
from colorful_dist.tables.table import is_names

ONE_COLUMN = ("id", "name", "weight", "standard", "node")  # the keys of places that name one

_COLUMN = or_data(value_checks.text)
_COLUMNS = or_data(value_checks.names)
_TABLE = or_data(value_checks.path)

_FILE_OPTIONS: dict[str, Check] = {
    "encoding": value_checks.encoding,
    "delimiter": value_checks.delimiter,
    "decimal": one_of(".", ","),
    "sheet": value_checks.text,
    "member": value_checks.text,
    "layer": value_checks.text,
    "header_rows": value_checks.positive,
    "row_names": value_checks.flag,
}
_SELECTION = table_of(value_checks.selection, '{ state = "CA" }')


def _open_sites(value: Any, key: str, context: Context) -> Any:
    by_column = isinstance(value, Mapping) and value
    return (_SELECTION if by_column else value_checks.labels)(value, key, context)


_PLACES: dict[str, Check] = {
    "path": value_checks.path,
    "table": _TABLE,
    "id": _COLUMN,
    "id_separator": value_checks.separator,
    "coordinates": _COLUMNS,
    "node": _COLUMN,
    "where": _SELECTION,
    "longitude_first": value_checks.flag,
    "blank_position": one_of("error", "skip"),
    "zero_position": one_of("keep", "skip"),
    "geometry": value_checks.text,
    "point_order": one_of("lat,lon", "lon,lat"),
    "crs": value_checks.text,
    **_FILE_OPTIONS,
}
_CLIENTS = _PLACES | {
    "groups": _COLUMNS,
    "group_by": _COLUMNS,
    "weight": _COLUMN,
    "standard": _COLUMN,
    "round": one_of("nearest", "up", "down", "none"),
    "round_anyway": value_checks.flag,
}
_FACILITIES = _PLACES | {"name": _COLUMN, "already_open": _open_sites}

_DISTANCE_TABLE = _FILE_OPTIONS | {
    "blank": one_of("error", "unreachable"),
    "unmatched": one_of("error", "ignore"),
    "no_route": value_checks.codes,
    "clock": one_of("h:mm", "m:ss"),
}
_LOOKED_UP = _DISTANCE_TABLE | {
    "all_zero": one_of("distance", "unreachable"),
    "symmetric": value_checks.flag,
    "diagonal": one_of("as given", "zero"),
}
_DIRECTIONS: dict[str, Check] = {
    "directed": value_checks.flag,
    "oneway": value_checks.text_or_false,
    "reverse_length": value_checks.text,
    "travel": one_of("to_site", "from_site"),
}
_SOURCES: dict[str, dict[str, Check]] = {
    "metric": {
        "metric": one_of(*get_args(Metric)),
        "standardize": value_checks.flag,
        "plane": value_checks.flag,
    },
    "pairs": {"pairs": _TABLE, "columns": value_checks.names, **_LOOKED_UP},
    "edges": {"edges": _TABLE, "columns": value_checks.names, **_DISTANCE_TABLE, **_DIRECTIONS},
    "matrix": {
        "matrix": _TABLE,
        "unwritten_chunks": one_of("error", "fill"),
        "measure": one_of("durations", "distances"),
        "transposed": value_checks.flag,
        **_LOOKED_UP,
    },
}
_GRAPH: dict[str, Check] = {  # for `edges` that are a NetworkX graph
    "length": value_checks.text,
    "snap": value_checks.amount,
    **{
        key: _SOURCES["edges"][key]
        for key in (
            "edges",
            "directed",
            "travel",
            "blank",
            "unmatched",
            "no_route",
            "decimal",
            "clock",
        )
    },
}

_QUOTA: dict[str, Check] = {"by": _COLUMN, "at_most": value_checks.quota}


def _levels(value: Any, key: str, context: Context) -> list[dict[str, Any]]:
    if not isinstance(value, list | tuple) or not value:
        raise wrong(key, value, 'a list such as [{ by = "region", at_most = 5 }]')
    return [
        _checked(level, f"{key}[{index}]", _QUOTA, context, required=list(_QUOTA))
        for index, level in enumerate(value)
    ]


_BUDGET: dict[str, Check] = {"cost": _COLUMN, "budget": value_checks.amount}  # beside any kind

# Per kind: the keys that it needs, and those that it may have besides.
_KINDS: dict[str, tuple[dict[str, Check], dict[str, Check]]] = {
    "cardinality": ({"k": value_checks.whole}, {}),
    "knapsack": (_BUDGET, {"k": value_checks.whole}),
    "partition": (_QUOTA, {"k": value_checks.whole}),
    "laminar": ({"levels": _levels}, {"k": value_checks.whole}),
    "graphic": ({"ends": _COLUMNS}, {"k": value_checks.whole}),
    "transversal": (
        {"options": _TABLE},
        {"columns": value_checks.names, "k": value_checks.whole, **_FILE_OPTIONS},
    ),
    "gammoid": (
        {"arcs": _TABLE, "sources": value_checks.labels},
        {"columns": value_checks.names, "node": _COLUMN, "k": value_checks.whole, **_FILE_OPTIONS},
    ),
    "linear": ({"columns": _COLUMNS}, {"field": value_checks.field, "k": value_checks.whole}),
}

# The tables whose columns the job lists, and what those columns hold.
COLUMN_ROLES = {
    "pairs": ("client", "facility", "distance"),
    "edges": ("from", "to", "length"),
    "options": ("facility", "slot"),
    "arcs": ("from", "to"),
}

_SOLVE: dict[str, Check] = {
    "goal": one_of(*get_args(GoalName)),
    "method": one_of(*get_args(Method)),
    "time_limit": value_checks.seconds,
    "gap": value_checks.amount,
    "radius": value_checks.amount,
    "seed": value_checks.whole,
    "cover_solver": one_of(*get_args(CoverSolver)),
    "error_probability": value_checks.probability,
    "strict": value_checks.flag,
    "start": value_checks.sites,
    "spare": one_of(*get_args(Spare)),
    "reproducible": value_checks.flag,
    "prove": value_checks.flag,
}

_KEYS_OF = {
    "clients": set(_CLIENTS),
    "facilities": set(_FACILITIES),
    "distance": {"store"}.union(_GRAPH, *_SOURCES.values()),
    "cover": {"default"},
    "constraint": {"kind"}.union(*(needed | others for needed, others in _KINDS.values())),
    "solve": set(_SOLVE),
}
_EXAMPLES = {
    "distance": 'metric = "haversine"',
    "cover": 'default = "90%"',
    "constraint": 'kind = "cardinality" and k = 10',
}
_OPTIONAL_FOR = {"cost": "constraint", "coverage": "cover"}  # the table that each goal optimizes


def check_spec(spec: Mapping[str, Any], context: Context) -> dict[str, Any]:
    """A checked copy of the job, with absolute paths. A value of None counts as absent."""
    given = _without_none(spec)
    _refuse_unknown(given, "", list(_KEYS_OF))
    solve = _checked(given.get("solve", {}), "solve", _SOLVE, context)
    goal = solve.get("goal", "radius")
    for name, example in _EXAMPLES.items():
        if name not in given or (isinstance(given[name], Mapping) and not given[name]):
            if name != _OPTIONAL_FOR.get(goal):
                raise JobError(f"[{name}] is missing or empty. Add it, with for example {example}.")
            given.pop(name, None)
    if goal == "cost":
        given.setdefault("constraint", {})
    checks: dict[str, Check] = {
        "clients": _clients,
        "facilities": partial(_places, checks=_FACILITIES),
        "distance": _distance,
        "cover": table_of(value_checks.requirement, '{ default = "90%" }'),
        "constraint": partial(_constraint, is_open_ended=goal == "cost"),
        "solve": lambda *_: solve,
    }
    checked = {
        name: check(given[name], name, context) for name, check in checks.items() if name in given
    }
    _check_places_fit_distance(checked)
    _check_goal(checked)
    _check_solver(checked)
    return checked


def check_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Keys of [solve] that a caller gives. A path among them starts at the caller's folder."""
    return _checked(settings, "solve", _SOLVE, Context(None, from_file=False))


def has_own_rows(section: Mapping[str, Any]) -> bool:
    """Whether [clients] or [facilities] brings a table or an array."""
    return "path" in section or "table" in section or bool(arrays_in(section))


def arrays_in(section: Mapping[str, Any]) -> dict[str, Any]:
    """The keys that hold an array with an entry per row, in place of column names."""
    single = [key for key in ONE_COLUMN if not isinstance(section.get(key, ""), str)]
    several = [k for k in ("coordinates", "groups", "group_by") if not is_names(section.get(k, []))]
    return {key: section[key] for key in several + single}


def _without_none(table: Mapping[str, Any]) -> dict[str, Any]:
    return {str(key): value for key, value in table.items() if value is not None}


def _as_table(value: Any, name: str) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise wrong(name, value, "a table of keys and values")
    return _without_none(value)


def _checked(
    value: Any,
    name: str,
    checks: Mapping[str, Check],
    context: Context,
    required: Sequence[str] = (),
    choice: str = "",
) -> dict[str, Any]:
    table = _as_table(value, name)
    _refuse_unknown(table, name, list(checks), choice)
    for key in required:
        if key not in table:
            raise JobError(f"{name}.{key} is missing. {choice or name} needs {listing(required)}.")
    return {key: checks[key](item, f"{name}.{key}", context) for key, item in table.items()}


def _refuse_unknown(
    table: Mapping[str, Any], name: str, known: Sequence[str], choice: str = ""
) -> None:
    for key in table:
        if key in known:
            continue
        options = f"The keys here are {listing(known, len(known))}."
        if choice and key in _KEYS_OF[name]:
            raise JobError(f"{name}.{key} does not go with {choice}. Remove it. {options}")
        homes = [home for home, keys in _KEYS_OF.items() if key in keys and home != name]
        hint = f" It belongs under [{homes[0]}]." if homes else suggestion(key, known)
        place = f"in [{name}]" if name else "at the top of the job"
        raise JobError(f"unknown key {quoted(key)} {place}.{hint} {options}")


def _places(value: Any, name: str, context: Context, checks: dict[str, Check]) -> dict[str, Any]:
    given = _as_table(value, name)
    if is_names(given.get("id")) and given["id"] and ("path" in given or "table" in given):
        # Columns, or from Python the ids themselves: only the table tells which.
        checks = checks | {"id": lambda names, _key, _context: list(names)}
    section = _checked(given, name, checks, context)
    if "path" in section and "table" in section:
        raise JobError(f"[{name}] has both path and table. Keep one.")
    if isinstance(section.get("table"), str):
        section["path"] = section.pop("table")
    return section


def _clients(value: Any, name: str, context: Context) -> dict[str, Any]:
    clients = _places(value, name, context, _CLIENTS)
    if is_names(clients.get("groups")):
        limits.GROUPS.check(len(clients["groups"]), "clients.groups")
    if "weight" in clients and "groups" in clients and "group_by" not in clients:
        raise JobError(
            "clients.weight has no effect, as the columns in clients.groups are counts already. "
            "Remove it, or add its column to groups. If those columns are shares of it, first "
            "multiply them by it, in the table."
        )
    return clients


def _distance(value: Any, name: str, context: Context) -> dict[str, Any]:
    table = _as_table(value, name)
    chosen = [source for source in _SOURCES if source in table]
    if len(chosen) != 1:
        _refuse_unknown(table, name, sorted(_KEYS_OF[name]))
        raise JobError(
            f"[distance] needs exactly one of {listing(list(_SOURCES))}, "
            f"but has {listing(chosen) or 'none'}."
        )
    checks, choice = _SOURCES[chosen[0]], f"distance.{chosen[0]}"
    if is_graph(table[chosen[0]]):
        if chosen != ["edges"]:
            raise JobError(f"{choice} is a graph. Give it as distance.edges.")
        checks, choice = _GRAPH, "a graph"
    elif chosen == ["edges"]:
        choice = "a table of edges" if table.keys() & {"length", "snap"} else choice
    distance = _checked(table, name, checks | {"store": value_checks.path}, context, choice=choice)
    _check_column_roles(distance, name)
    if distance.get("standardize") and distance["metric"] == "haversine":
        raise JobError("distance.standardize does not go with haversine. Remove it.")
    if distance.get("plane") and distance["metric"] == "haversine":
        raise JobError("distance.plane does not go with haversine. Remove it.")
    for key in ("oneway", "reverse_length"):
        if distance.get(key) and distance.get("directed") is False:
            raise JobError(f"distance.{key} does not go with directed = false. Remove one.")
    if isinstance(distance.get("matrix"), str) and distance["matrix"] == distance.get("store"):
        raise JobError("distance.store would overwrite distance.matrix. Name another place.")
    return distance


def _constraint(value: Any, name: str, context: Context, is_open_ended: bool) -> Any:
    """One that `is_open_ended` needs no `k` and no `budget`, and then no kind either."""
    if isinstance(value, CustomConstraint):
        context.in_memory = True
        return value
    if not isinstance(value, Mapping) and not context.from_file:
        raise wrong(name, value, "a mapping, or an object with permits() and cover_promise()")
    table = _as_table(value, name)
    if is_open_ended and table.keys() <= {"cost", "budget", "k"}:
        table = {"kind": "knapsack" if "cost" in table else "cardinality", **table}
    if "kind" not in table:
        _refuse_unknown(table, name, sorted(_KEYS_OF[name]))
        raise JobError(f"constraint.kind is missing. Set it to one of {listing(list(_KINDS))}.")
    check_kind = one_of(*_KINDS)
    kind = check_kind(table["kind"], "constraint.kind", context)
    needed, others = _KINDS[kind]
    checks = {"kind": check_kind} | needed | others | _BUDGET
    required = [key for key in needed if not (is_open_ended and key in ("k", "budget"))]
    constraint = _checked(table, name, checks, context, required, f'kind = "{kind}"')
    if ("cost" in constraint) != ("budget" in constraint or (is_open_ended and "cost" in table)):
        given, lacking = ("cost", "budget") if "cost" in constraint else ("budget", "cost")
        raise JobError(f"constraint.{given} needs constraint.{lacking}. Add it, or remove both.")
    _check_column_roles(constraint, name)
    if is_names(constraint.get("ends")) and len(constraint["ends"]) != 2:
        raise wrong("constraint.ends", constraint["ends"], 'two columns, such as ["from", "to"]')
    return constraint


def _check_column_roles(section: Mapping[str, Any], name: str) -> None:
    for key, roles in COLUMN_ROLES.items():
        if key not in section or ("columns" not in section and not isinstance(section[key], str)):
            continue
        if len(section.get("columns", ())) != len(roles):
            raise JobError(
                f"{name}.{key} needs {name}.columns with {len(roles)} column names, "
                f"in this order: [{listing(roles)}]."
            )


def _check_places_fit_distance(spec: Mapping[str, Any]) -> None:
    clients, distance = spec.get("clients", {}), spec["distance"]
    if (
        not has_own_rows(clients)
        and "matrix" not in distance
        and not is_graph(distance.get("edges"))
    ):
        raise JobError('clients.path is missing. Under [clients], add path = "your-table.csv".')
    for name in ("clients", "facilities"):
        if "node" in spec.get(name, {}) and "edges" not in distance:
            raise JobError(f"{name}.node needs a network in distance.edges. Remove it.")
    table = clients.get("table")
    has_geometry = (
        has_positions(table) if is_graph(table) else shapes_of(table, clients) is not None
    )
    if "metric" in distance and "coordinates" not in clients and not has_geometry:
        example = '["lat", "lon"]' if distance["metric"] == "haversine" else '["x", "y"]'
        raise JobError(
            f"distance.metric needs clients.coordinates. Name the columns, such as {example}."
        )


def _check_goal(spec: Mapping[str, Any]) -> None:
    solve = spec.get("solve", {})
    if (goal := solve.get("goal", "radius")) == "radius":
        return
    if "radius" not in solve:
        raise JobError(
            f'goal = "{goal}" needs to know how far is near enough. Under [solve], add for '
            "example radius = 30; as a flag, --radius 30."
        )
    if solve.get("method") in ("seven", "reduction"):
        raise JobError(
            f'solve.method = "{solve["method"]}" approximates the radius, so it does not go with '
            f'goal = "{goal}". Use "auto" or "exact".'
        )
    if isinstance(spec["constraint"], CustomConstraint):
        raise JobError(f'goal = "{goal}" needs a built-in constraint, and not a custom one.')


def _check_solver(spec: Mapping[str, Any]) -> None:
    constraint, solve = spec["constraint"], spec.get("solve", {})
    custom = isinstance(constraint, CustomConstraint)
    kind = "custom" if custom else constraint["kind"]
    is_budget = kind in ("cardinality", "knapsack")
    if solve.get("method") == "seven" and not is_budget:
        raise JobError(
            f'solve.method = "seven" needs a knapsack or cardinality constraint, not a {kind} one. '
            'Use "auto" or "reduction".'
        )
    serves = {
        "auto": True,
        "dp": is_budget,
        "mip": not custom,
        "algebraic": not custom and kind != "knapsack",
    }
    solver = solve.get("cover_solver", "auto")
    if not serves[solver]:
        raise JobError(
            f'solve.cover_solver = "{solver}" cannot serve a {kind} constraint. '
            f"Use one of {listing([name for name in serves if serves[name]])}."
        )
