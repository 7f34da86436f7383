import numpy as np
import pytest

from jaxfield import forward
from jaxfield.fields._uncertainty.bodies import Measure, body_cells, body_estimate, body_findings

EDGES = np.arange(0, 3001, 100.0)
MESH = forward.Mesh(EDGES, EDGES, EDGES[:11] - 1000)
ONES = np.ones(MESH.shape)


def test_one_extreme_cell_does_not_hide_the_bodies():
    model = np.zeros(MESH.shape)
    model[1:8, 2:14, 2:14], model[1:8, 17:27, 17:27], model[-1, 28, 2] = 100, -80, 2000
    found = list(body_cells(MESH, model, model, ONES, ONES))
    assert [set(model[cells]) for cells in found] == [{100}, {-80}]


def test_a_body_in_one_layer_may_lie_anywhere_in_it(rng):
    cells = np.zeros(MESH.shape, bool)
    cells[-2, 4:6, 4:6] = True
    draws = rng.normal(50, 5, (40, 4))
    body = body_estimate(MESH, cells, np.full(4, 50.0), draws, 0.7 * ONES, Measure("kg", 1.0))
    assert (*body.depth, body.resolved) == pytest.approx((150, 105, 195, 0.7))
    assert body.amount.low < body.amount.value == 2e8 < body.amount.high


@pytest.mark.parametrize(("bridge", "count"), [(30, 2), (70, 1)])
def test_a_deep_saddle_parts_two_bodies(bridge, count):
    model = np.zeros(MESH.shape)
    model[4:8, 4:9, 4:22] = bridge
    model[4:8, 4:9, 4:9], model[4:8, 4:9, 17:22] = 100, 80
    found = np.array(list(body_cells(MESH, model, model, ONES, ONES)))
    assert len(found) == count
    np.testing.assert_array_equal(found.sum(0), model > 0)


@pytest.mark.parametrize(("lowest", "resolved", "count"), [(1, 0.5, 0), (0, 0.5, 1), (1, 0.3, 1)])
def test_a_body_that_the_data_do_not_bound_is_doubted(rng, lowest, resolved, count):
    cells = np.zeros(MESH.shape, bool)
    cells[lowest:8, 4, 4] = True
    draws = rng.normal(50, 5, (40, cells.sum()))
    body = body_estimate(MESH, cells, draws[0], draws, resolved * ONES, Measure("kg", 1.0))
    found = body_findings(MESH, [body])
    assert [(own.code, "(450, 450)" in own) for own in found] == [("undetermined", True)] * count


def test_a_body_whose_interval_holds_zero_is_doubted(rng):
    cells = np.zeros(MESH.shape, bool)
    cells[-2, 4, 4] = True
    draws = rng.normal(50, 60, (40, 1))
    body = body_estimate(MESH, cells, np.full(1, 50.0), draws, ONES, Measure("kg", 1.0))
    (found,) = body_findings(MESH, [body])
    assert "holds zero" in found
