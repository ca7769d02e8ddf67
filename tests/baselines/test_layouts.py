"""Every way of making a layout keeps the number of chargers and the caps."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from voltarena.baselines.layouts import Layouts
from voltarena.errors import InputError


@given(st.lists(st.integers(0, 3), min_size=1, max_size=5).filter(any), st.data())
def test_layouts_are_the_feasible_ones(caps, data):
    chargers = data.draw(st.integers(1, sum(caps)))
    rng = np.random.default_rng(0)
    layouts = Layouts(rng.random((len(caps), 2)), np.array(caps), chargers)
    feasible = [
        layout
        for layout in itertools.combinations_with_replacement(range(len(caps)), chargers)
        if all(layout.count(site) <= cap for site, cap in enumerate(caps))
    ]
    assert list(layouts) == feasible
    made = [*layouts.draw(20, rng), *layouts.neighbours(feasible[0], 50, rng)]
    assert {*made, layouts.nearest_to(rng.random((chargers, 2)))} <= set(feasible)


def test_chargers_take_the_nearest_site_and_spill_over_from_a_full_one():
    layouts = Layouts(np.array([[0.0, 0], [9, 0], [1, 0], [3, 0]]), np.full(4, 2), 4)
    assert layouts.nearest_to(np.array([[0, 1], [0, 1], [8, 0], [0, 1]])) == (0, 0, 1, 2)


def test_more_chargers_than_the_sites_hold_are_refused():
    with pytest.raises(InputError, match=r"chargers: 7 do not fit.* at most 6"):
        Layouts(np.zeros((3, 2)), np.full(3, 2), 7)
