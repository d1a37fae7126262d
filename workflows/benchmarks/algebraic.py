"""The algebraic Cover-Promise solver on one and two workers, beside the MIP."""

import argparse
import statistics
import time
from typing import Any

import numpy as np
from measuring import show

from colorful_dist import solve
from colorful_dist.cluster.connection import ClusterChoice, connect
from colorful_dist.generators.exact_weight import exact_weight_instance


def exact_weight_job(rank: int, elements: int, heaviest: int, parity: int) -> dict[str, Any]:
    """Is there a basis of the middle weight? With even weights and an odd target there is none."""
    rng = np.random.default_rng(0)
    element_weights = rng.integers(0, heaviest // (1 + parity) + 1, elements) * (1 + parity)
    target = rank * heaviest // 4 * 2 + parity
    distances, weights, required = exact_weight_instance(element_weights, rank, target)
    return {
        "clients": {"groups": {"light": weights[:, 0], "heavy": weights[:, 1]}},
        "distance": {"matrix": distances},
        "cover": {"light": int(required[0]), "heavy": int(required[1])},
        "constraint": {
            "kind": "linear",
            "columns": rng.integers(-3, 4, (elements, rank)),
            "field": "rationals",
        },
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rank", type=int, default=10)
    parser.add_argument("--elements", type=int, default=50)
    parser.add_argument("--heaviest", type=int, default=20)
    options = parser.parse_args()
    jobs = [exact_weight_job(options.rank, options.elements, options.heaviest, p) for p in (0, 1)]
    rows = []
    for solver, workers in (("algebraic", 1), ("algebraic", 2), ("mip", 1)):
        with connect(ClusterChoice(workers=workers), lambda: False) as client:
            for job in jobs:
                times = []
                for _ in range(4):  # the first loads the kernels
                    began = time.monotonic()
                    settings: dict[str, Any] = {"cover_solver": solver, "time_limit": 60}
                    result = solve(job, client=client, method="reduction", radius=0, **settings)
                    times.append(time.monotonic() - began)
                    if result.status == "unknown":
                        break
                seconds = round(statistics.median(times[1:] or times), 2)
                row = {"solver": solver, "answer": result.status, "workers": workers}
                rows.append(row | {"seconds": seconds})
    show(rows, n_text=2)


if __name__ == "__main__":
    main()
