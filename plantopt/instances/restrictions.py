"""`fixed`, `forbidden` and areas, in problems that put items on places, one to a place."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from plantopt.deferred import loading
from plantopt.errors import InputError
from plantopt.instances import fields
from plantopt.instances.base import Instance
from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.reader import KeyReader
from plantopt.instances.wording import amount, counted, listed


class Restrictions:
    """Which item may stand on which place.

    `nouns` are the words for an item and a place. `areas` are those that the items need and those
    that the places have.
    """

    def __init__(
        self,
        reader: KeyReader,
        items: Sequence[str],
        places: Sequence[str],
        nouns: tuple[str, str],
        areas: tuple[Floats, Floats] | None = None,
    ) -> None:
        self._items, self._places = np.array(items, dtype=object), np.array(places, dtype=object)
        self._item_noun, self._place_noun = nouns
        self.fixed = _pairs(reader, "fixed")
        self.forbidden = _pairs(reader, "forbidden")
        self._refuse_contradictions()
        allowed = np.ones((len(items), len(places)), dtype=bool)
        self.fixed_items, fixed_places = self.fixed.T
        allowed[self.fixed_items, :] = False
        allowed[:, fixed_places] = False
        allowed[self.fixed_items, fixed_places] = True
        allowed[tuple(self.forbidden.T)] = False
        self._areas = areas
        if areas:
            allowed &= np.less_equal.outer(*areas)
        self.allowed: Bools = fields.frozen(allowed)

    def violations(self, place_of: Ints) -> Iterator[str]:
        """The shared places and the broken pairs of one placement."""
        for place in np.flatnonzero(np.bincount(place_of) > 1):
            sharing = listed(self._items[item] for item in np.flatnonzero(place_of == place))
            yield f"{self._place(place)} holds more than one {self._item_noun}: {sharing}"
        for item, place in self.fixed[~_hold(self.fixed, place_of)]:
            yield (
                f"{self._item(item)} is fixed to {self._place(place)} "
                f"but stands on {self._place(place_of[item])}"
            )
        for item, place in self.forbidden[_hold(self.forbidden, place_of)]:
            yield f"{self._item(item)} stands on {self._place(place)}, which is forbidden to it"
        if self._areas:
            needed, available = self._areas
            for item in np.flatnonzero(needed > available[place_of]):
                yield self._too_small(item, place_of[item], "stands on", self._areas)

    def infeasibility(self) -> str | None:
        """Some items that have too few places among them, if there are any (Hall's theorem)."""
        if not (len(self.forbidden) or self._areas) or _first_fit_succeeds(self.allowed):
            return None
        if self._areas and (reason := self._lack_of_area(self._areas)):
            return reason
        with loading():
            from scipy.sparse import csr_array
            from scipy.sparse.csgraph import maximum_bipartite_matching

        place_of = maximum_bipartite_matching(csr_array(self.allowed), perm_type="column")
        if place_of.min() >= 0:
            return None
        # From an unmatched item, add the holders of its places until the places run short.
        competing = np.arange(len(place_of)) == place_of.argmin()
        while True:
            places = np.flatnonzero(self.allowed[competing].any(axis=0))
            if competing.sum() > len(places):
                break
            competing |= np.isin(place_of, places)
        items = listed(self._items[item] for item in np.flatnonzero(competing))
        left = listed(self._places[place] for place in places)
        rules = "fixed, forbidden and the areas" if self._areas else "fixed and forbidden"
        return f"{rules} leave {counted(int(competing.sum()), self._item_noun)} ({items}) " + (
            f"only {counted(len(places), self._place_noun)} ({left})" if left else "no place"
        )

    def _lack_of_area(self, areas: tuple[Floats, Floats]) -> str | None:
        """An item fixed to too small a place, or the largest size with more items than places."""
        needed, available = areas
        for item, place in self.fixed:
            if needed[item] > available[place]:
                return self._too_small(item, place, "is fixed to", areas)
        for size in np.unique(needed)[::-1]:
            items, places = self._items[needed >= size], self._places[available >= size]
            if len(items) > len(places):
                supply = f"the largest {self._place_noun} has {amount(available.max())}"
                if len(places):
                    supply = (
                        f"only {counted(len(places), self._place_noun)} ({listed(places)}) "
                        f"{'is' if len(places) == 1 else 'are'} that large"
                    )
                return (
                    f"an area of {amount(size)} or more is needed by "
                    f"{counted(len(items), self._item_noun)} ({listed(items)}), but {supply}"
                )
        return None

    def _too_small(
        self, item: int | np.integer, place: int, verb: str, areas: tuple[Floats, Floats]
    ) -> str:
        needed, available = areas
        return (
            f"{self._item(item)} needs an area of {amount(needed[item])} "
            f"but {verb} {self._place(place)}, which has {amount(available[place])}"
        )

    def _item(self, item: int | np.integer) -> str:
        return f"{self._item_noun} {self._items[item]}"

    def _place(self, place: int | np.integer) -> str:
        return f"{self._place_noun} {self._places[place]}"

    def _refuse_contradictions(self) -> None:
        place_of: dict[int, int] = {}
        item_on: dict[int, int] = {}
        for row, (item, place) in enumerate(self.fixed.tolist()):
            if place_of.setdefault(item, place) != place:
                raise InputError(
                    f"fixed[{row}]: {self._item(item)} is fixed to both "
                    f"{self._place(place_of[item])} and {self._place(place)}"
                )
            if item_on.setdefault(place, item) != item:
                raise InputError(
                    f"fixed[{row}]: {self._item(item_on[place])} and {self._item(item)} "
                    f"are both fixed to {self._place(place)}"
                )
        for row, (item, place) in enumerate(self.forbidden.tolist()):
            if place_of.get(item) == place:
                raise InputError(
                    f"forbidden[{row}]: {self._place(place)} is both fixed for and forbidden "
                    f"to {self._item(item)}"
                )


def restrictions_of(instance: Instance[Any]) -> Restrictions:
    """Those of a layout or a location problem."""
    found: Restrictions = vars(instance)["_restrictions"]
    return found


def _pairs(reader: KeyReader, key: str) -> Ints:
    return fields.frozen(reader.read(key).astype(np.int64))


def _first_fit_succeeds(allowed: Bools) -> bool:
    """Whether every item finds a free place, those with the fewest choosing first."""
    free = np.ones(allowed.shape[1], dtype=bool)
    for item in np.argsort(allowed.sum(axis=1)):
        places = np.flatnonzero(allowed[item] & free)
        if not len(places):
            return False
        free[places[0]] = False
    return True


def _hold(pairs: Ints, place_of: Ints) -> Bools:
    """For each pair (item, place), whether the item stands on that place."""
    items, places = pairs.T
    return place_of[items] == places
