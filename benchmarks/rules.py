"""What a rule in plain Python costs beside the same rule built in."""

import argparse
from typing import Any

import numpy as np

import plantopt
from benchmarks.common import chosen, data, header, main, row, solve_alone

SECONDS = 20
PAIRS, LEAST_DISTANCE = 4, 4


def busiest_pairs(layout: Any) -> list[tuple[int, int]]:
    """The pairs with the most flow, which are the dearest to keep apart."""
    flow = layout.flow.sum(axis=0)
    flow = np.triu(flow + flow.T, 1)
    ranked = np.argsort(-flow, axis=None)[:PAIRS]
    return [(int(i), int(k)) for i, k in zip(*np.unravel_index(ranked, flow.shape), strict=True)]


def apart_in_python(pairs: list[tuple[int, int]]) -> plantopt.Rule:
    """The key `apart`, as a user would write it, without a model."""
    first, second = np.transpose(pairs)

    def shortfall(layout: Any, plan: Any) -> float:
        distance = layout.distance[plan.locations[:, first], plan.locations[:, second]]
        return float(np.maximum(LEAST_DISTANCE - distance, 0).sum())

    return plantopt.Rule("keep apart", violation=shortfall)


def apart(arguments: argparse.Namespace) -> None:
    """`auto` with the key, and with the rule, in equal time."""
    header("Instance", "`apart`", "In Python", "Above, %")
    for name in chosen(arguments, ("P17", "P19", "P33")):
        layout = plantopt.read(data("dflp", name))
        pairs = busiest_pairs(layout)
        built_in = layout.replace(apart=[[*pair, LEAST_DISTANCE] for pair in pairs])
        variant = layout.with_rules(apart_in_python(pairs))
        with_key, with_rule = (
            solve_alone(each, "auto", SECONDS).objective for each in (built_in, variant)
        )
        row(name, with_key, with_rule, round(100 * (with_rule / with_key - 1), 2))


if __name__ == "__main__":
    main(__doc__, {"apart": apart})
