from itertools import combinations

import pytest

from tests.job.samples import problem_of, refusal, spec_in, write

SITES = """\
id,lat,lon,region,district,from,to,u,v
a,0,0,north,n1,p,q,1/3,0.1
b,0,0,north,n1,q,p,10,3
c,0,0,north,n2,q,r,100000000000000000001,30000000000000000000
d,0,0,south,s1,r,r,0,7
"""
LEVELS = [{"by": "region", "at_most": {"north": 2, "default": 0}}, {"by": "district", "at_most": 1}]


def largest_sets(folder, constraint):
    rule = problem_of(spec_in(folder, sites=SITES), {"constraint": constraint}).constraint
    for size in range(4, -1, -1):
        if found := [chosen for chosen in combinations(range(4), size) if rule.permits(chosen)]:
            return " ".join("".join("abcd"[index] for index in chosen) for chosen in found)


@pytest.mark.parametrize(
    ("constraint", "expected"),
    [
        ({"kind": "cardinality", "k": 3}, "abc abd acd bcd"),
        ({"kind": "partition", "by": "region", "at_most": 1}, "ad bd cd"),
        ({"kind": "partition", "by": "district", "at_most": 1, "k": 2}, "ac ad bc bd cd"),
        ({"kind": "laminar", "levels": LEVELS}, "ac bc"),
        ({"kind": "graphic", "ends": ["from", "to"]}, "ac bc"),
        ({"kind": "linear", "columns": ["u", "v"]}, "ac ad bc bd cd"),
        ({"kind": "linear", "columns": ["u", "v"], "field": 7}, "ac bc"),
        ({"kind": "linear", "columns": ["u", "v"], "k": 1}, "a b c d"),
    ],
)
def test_a_constraint_on_columns_permits_what_it_says(tmp_path, constraint, expected):
    assert largest_sets(tmp_path, constraint) == expected


def test_a_transversal_constraint_gives_each_site_its_own_slot(tmp_path):
    options = write(tmp_path, "options.csv", "site,team\nb,x\na,x\nc,x\nc,y\nc,y\n")
    constraint = {"kind": "transversal", "options": options, "columns": ["site", "team"]}
    assert largest_sets(tmp_path, constraint) == "ac bc"


def test_a_gammoid_gives_each_site_its_own_path(tmp_path):
    arcs = write(tmp_path, "arcs.csv", "from,to\ns,hub\nt,hub\nhub,a\nhub,b\nt,c\nd,s\n")
    constraint = {"kind": "gammoid", "arcs": arcs, "columns": ["from", "to"], "sources": ["s", "t"]}
    assert largest_sets(tmp_path, constraint) == "ac bc"
    spec = spec_in(tmp_path, sites=SITES) | {"constraint": constraint}
    assert '"S" is no node' in refusal(spec, {"constraint.sources": ["S"]})
    assert 'row 2, column "from": "p" is neither' in refusal(spec, {"constraint.node": "from"})


@pytest.mark.parametrize(
    ("constraint", "expected"),
    [
        ({"kind": "partition", "by": "region", "at_most": {"north": 1}}, '"south" has no quota'),
        ({"kind": "partition", "by": "region", "at_most": {"nort": 1}}, 'Did you mean "north"?'),
        ({"kind": "laminar", "levels": [*LEVELS, {"by": "to", "at_most": 1}]}, "do not nest"),
        ({"kind": "linear", "columns": ["u"], "field": 3}, 'row 2, column "u": "1/3" has no value'),
        ({"kind": "linear", "columns": ["region"]}, '"north" is not a number'),
        ({"kind": "linear", "columns": [["1e999999999", 1]] * 4}, "digits"),
        ({"kind": "transversal", "options": [("z", "x")]}, 'there is no facility "z"'),
    ],
)
def test_a_mistake_in_a_constraint_is_named(tmp_path, constraint, expected):
    assert expected in refusal(spec_in(tmp_path, sites=SITES), {"constraint": constraint})
