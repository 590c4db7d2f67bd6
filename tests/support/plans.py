"""Instances with their lists of names in other orders, and plans for them, without any solver."""

import functools

import numpy as np

import plantopt
from plantopt.instances.axes import Each, Edges, Either, Index, Items, Names, Row, Subset, depth_of
from plantopt.instances.labelled import depth
from plantopt.problems import problem_of
from tests.support import flowshop, tiny
from tests.support.reports import any_solution


@functools.cache
def planned(problem, count=25):
    """Tiny instances whose lists all have names, each with a feasible plan."""
    pairs = []
    for seed in range(count):
        is_plant = problem == "flowshop" and seed % 3
        instance = with_names(flowshop.plant(seed) if is_plant else tiny(problem, seed))
        repairs = problem_of(instance).plans.repairs(instance, _random_plan(instance, seed))
        plan = next((each for each in repairs if instance.evaluate(each).feasible), None)
        if plan is not None:
            pairs.append((instance, plan))
    assert len(pairs) >= count / 3
    return pairs


def _random_plan(instance, seed):
    if instance.problem != "floorplan":
        return any_solution(instance, seed)
    corners = np.random.default_rng(seed).random((*instance.shape, 2)) * instance.floor / 2
    sides = np.sqrt(instance.area)[..., np.newaxis].repeat(2, axis=2)
    rectangles = np.concatenate([corners, sides], axis=2)
    rectangles[:, 1:] = np.nan  # for the repair to place
    return {"rectangles": rectangles}


def result_of(instance, plan):
    """The result of a method that returns this plan."""
    return plantopt.solve(instance, lambda *_, **__: plan, workers=1)


def with_names(instance):
    """The same instance, with default names spelt out and a grid as distances."""
    data = instance.to_dict()
    if data.pop("grid", None):
        data["distance"] = instance.distance.tolist()
    _spell_out(instance._keys.forms, data, instance)
    return type(instance).from_dict(data)


def _spell_out(forms, data, holder):
    for key, form in forms.items():
        if isinstance(form, Names) and key not in data and getattr(holder, key):
            data[key] = list(getattr(holder, key))
        elif isinstance(form, Items) and form.names:
            for item, attributes in zip(data[key], getattr(holder, key), strict=True):
                item["name"] = attributes.name
                _spell_out(form.keys.forms, item, attributes)


def reordered(instance, seed):
    """The instance with every list shuffled but those whose order has a meaning."""
    rng, data = np.random.default_rng(seed), instance.to_dict()
    orders = {
        key: list(range(len(names)))
        if key in ("periods", "stages")
        else rng.permutation(len(names)).tolist()
        for key, names in instance._names.items()
    }
    for second, first in instance._keys.same_lists(data).items():
        orders[second] = orders[first]
    return type(instance).from_dict(
        _Selection(orders, instance._names).keys(instance._keys.forms, data, {})
    )


def without(instance, key, index):
    """The instance without one item of a list, and without the rows that refer to it."""
    data = instance.to_dict()
    orders = {each: list(range(len(names))) for each, names in instance._names.items()}
    orders[key].remove(index)
    for second, first in instance._keys.same_lists(data).items():
        orders[first] = orders[second] = min(orders[first], orders[second], key=len)
    return type(instance).from_dict(
        _Selection(orders, instance._names).keys(instance._keys.forms, data, {})
    )


class _Selection:
    """Takes each list's items in a given order. An index of one that is left out becomes None."""

    def __init__(self, orders, names):
        self.orders, self.names = orders, names

    def keys(self, forms, data, within):
        return {key: self.value(forms.get(key), value, within) for key, value in data.items()}

    def value(self, form, value, within):
        if isinstance(form, Index) and isinstance(value, int):
            order = self.orders[form.names]
            return order.index(value) if value in order else None
        if isinstance(form, Edges):
            edges = value["edges"] if isinstance(value, dict) else value
            end = Index(form.names)
            edges = [
                [self.value(end, a, {}), self.value(end, b, {}), length] for a, b, length in edges
            ]
            edges = [["gone" if each is None else each for each in edge] for edge in edges]
            return value | {"edges": edges} if isinstance(value, dict) else edges
        if not isinstance(value, list):
            return value
        match form:
            case Either(forms):
                return self.value(
                    next(f for f in forms if depth_of(f) == depth(value)), value, within
                )
            case Names(key):
                return [value[at] for at in self.orders[key.format_map(within)]]
            case Subset(key):
                return self.value(Each(None, Index(key)), value, within)
            case Row(forms):
                row = [self.value(*pair, within) for pair in zip(forms, value, strict=True)]
                return None if None in row else row
            case Each(None, entry):
                entries = [self.value(entry, each, within) for each in value]
                return [each for each in entries if each is not None]
            case Each(key, entry):
                return [
                    self.value(entry, value[at], within)
                    for at in self.orders.get(key.format_map(within), range(len(value)))
                ]
            case Items(None, keys):
                return [self.keys(keys.forms, item, within) for item in value]
            case Items(key, keys):
                return [
                    self.keys(keys.forms, value[at], {key: self.names[key][at]})
                    for at in self.orders[key]
                ]
        return value
