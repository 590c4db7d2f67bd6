"""The constraints beyond the assignment that the trees keep to: a budget and least distances."""

import math

from plantopt.exact.quadratic.tree import Level, Workspace
from plantopt.instances.separation import Separation
from plantopt.run.kernels import hot_kernel
from plantopt.run.simd import offset_by

# --------------------------------------------------------------------------------------------------
# A knapsack constraint on the assignment: Σ_i spending[i, place of i] <= cap.
#
# It is a layout's budget for moves. The bound ignores it, except that pairs which cannot be part of
# any affordable solution are ruled out.

ROUNDING = 1e-13  # the share by which a sum that keeps to the cap may seem to pass it


@hot_kernel
def _spent(workspace: Workspace, level: Level) -> float:
    """What the placed items spend."""
    spent = 0.0
    for placed in range(workspace.item_count - level.rows):
        item, site = level.items[level.rows + placed], level.places[level.columns + placed]
        spent += workspace.spending[item * workspace.place_count + site]
    return spent


@hot_kernel
def drop_unaffordable(workspace: Workspace, level: Level, cap: float) -> None:
    """Rule out each pair that breaks the cap even if every other item spends its least."""
    needed, lowest = _spent(workspace, level), workspace.rows
    for i in range(level.rows):
        spending = offset_by(workspace.spending, level.items[i] * workspace.place_count)
        lowest[i] = math.inf
        for j in range(level.columns):
            if level.linear[i * workspace.width + j] < math.inf:
                lowest[i] = min(lowest[i], spending[level.places[j]])
        needed += lowest[i]
    for i in range(level.rows):
        spending = offset_by(workspace.spending, level.items[i] * workspace.place_count)
        for j in range(level.columns):
            if needed + (spending[level.places[j]] - lowest[i]) > cap * (1 + ROUNDING):
                level.linear[i * workspace.width + j] = math.inf


@hot_kernel
def matched_spending(workspace: Workspace, level: Level) -> float:
    """What is spent in all when the free items stand where the matching puts them."""
    spent = _spent(workspace, level)
    for i in range(level.rows):
        site = level.places[workspace.matching.column_of[i]]
        spent += workspace.spending[level.items[i] * workspace.place_count + site]
    return spent


# --------------------------------------------------------------------------------------------------
# Least distances between items, in the trees that place one item after another.


@hot_kernel
def drop_too_close(level: Level, width: int, separation: Separation, item: int, site: int) -> None:
    """Forward checking: rule out the pairs that are too close to an item that was just placed."""
    for slot in range(separation.partner.shape[1]):
        for row in range(level.rows):
            if level.items[row] != separation.partner[item, slot]:
                continue
            for column in range(level.columns):
                if separation.distance[site, level.places[column]] < separation.least[item, slot]:
                    level.linear[row * width + column] = math.inf


@hot_kernel
def matching_keeps_apart(workspace: Workspace, level: Level, separation: Separation) -> bool:
    """Whether the free items are far enough from each other where the matching puts them."""
    column_of = workspace.matching.column_of
    for slot in range(separation.partner.shape[1]):
        for row in range(level.rows):
            item, site = level.items[row], level.places[column_of[row]]
            for other in range(row):
                if level.items[other] != separation.partner[item, slot]:
                    continue
                there = level.places[column_of[other]]
                if separation.distance[site, there] < separation.least[item, slot]:
                    return False
    return True
