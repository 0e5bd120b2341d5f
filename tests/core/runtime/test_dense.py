import numpy as np
import pytest
from products import counted_package
from support import ROOT
from workflows import WORKFLOWS

from headmorph.core.runtime.dense import gram, product, stacked_product, stacked_solve

# Without BLAS this many take about 20 ms.
MOST_MULTIPLICATIONS = 20e6
LAYOUTS = (np.ascontiguousarray, np.asfortranarray, lambda array: np.repeat(array, 2, 0)[::2])


@pytest.mark.parametrize("kinds", ["dd", "ff", "fd", "ld"])
@pytest.mark.parametrize(
    "shapes",
    [
        ((4, 5), (5, 6)),
        ((5,), (5, 6)),
        ((4, 3, 5), (5,)),
        ((5,), (5,)),
        ((4, 5), (5, 2, 3)),
        ((1, 5), (5, 1)),
        ((4, 1), (1, 6)),
        ((4, 3, 0), (0,)),
        ((0, 5), (5, 2)),
    ],
)
def test_a_product_is_numpys_in_any_layout(rng, shapes, kinds):
    first, second = (rng.normal(0, 3, s).astype(k) for s, k in zip(shapes, kinds, strict=True))
    expected = np.tensordot(first, second, 1)
    for one in LAYOUTS:
        for other in LAYOUTS:
            result = product(one(first), other(second))
            assert (result.shape, result.dtype) == (expected.shape, expected.dtype)
            assert np.allclose(result, expected, atol=1e-4)


@pytest.mark.parametrize("shape", [(7, 4), (1, 4), (7, 1), (0, 4), (7, 0)])
def test_a_gram_matrix_is_whole_and_symmetric(rng, shape):
    rows = rng.normal(size=shape)
    for layout in LAYOUTS:
        assert gram(layout(rows)).shape == (shape[1],) * 2
        assert np.allclose(gram(layout(rows)), rows.T @ rows)


def test_stacks_are_multiplied_and_solved_matrix_by_matrix(rng):
    first, second, square = (rng.normal(size=(5, *shape)) for shape in ((2, 3), (3, 4), (3, 3)))
    assert np.allclose(stacked_product(first, second), first @ second)
    assert np.allclose(stacked_solve(square, square @ second), second)
    with pytest.raises(np.linalg.LinAlgError):
        stacked_solve(0 * square, second)


@pytest.fixture(scope="module")
def counted():
    with counted_package(ROOT / "core") as core_and_tally:
        yield core_and_tally


def heavy_lines(tally):
    return [place for place, count in tally.items() if count > MOST_MULTIPLICATIONS]


@pytest.mark.parametrize("name", WORKFLOWS)
def test_no_large_product_is_left_to_numpy(counted, name):
    core, tally = counted
    work = WORKFLOWS[name](core)
    tally.clear()
    work()
    assert heavy_lines(tally) == [], "Blender's numpy has no BLAS: use core's dense module"


def test_the_count_notices_each_way_round_the_module(tmp_path):
    lines = ["import numpy as np", "a = np.eye(300)", "np.ones((10**6, 3)) @ np.eye(3)"]
    lines += ["a.T @ a", "np.tensordot(a, a, 1)", "a.dot(a)", "np.linalg.inv(a)"]
    (tmp_path / "__init__.py").write_bytes("\n".join(lines).encode())
    with counted_package(tmp_path) as (_, tally):
        assert heavy_lines(tally) == [f"__init__.py:{line}" for line in (4, 5, 6, 7)]
