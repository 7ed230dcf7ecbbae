import numpy as np
import pytest

from qrdash.domain.boundary import DIRICHLET, NEUMANN
from qrdash.domain.box import Box

BOXES = [
    ([2.0], [9]),
    ([2.0], [130]),
    ([2.0], [149]),
    ([1.0, 2.0], [100, 7]),
    ([1.0, 0.7, 2.0], [5, 4, 6]),
]


@pytest.fixture(
    params=[(*box, boundary) for box in BOXES for boundary in (DIRICHLET, NEUMANN)], ids=str
)
def box(request):
    return Box(*request.param)


def test_modes_are_orthonormal_eigenvectors_of_the_grids_laplacian(box):
    modes = np.random.default_rng(0).standard_normal((2, *box.symbol.shape))
    field = box.from_modes(modes)
    np.testing.assert_allclose(box.to_modes(field), modes, atol=1e-12)
    assert box.integral(field**2).sum() == pytest.approx(np.square(modes).sum())
    laplacian = box.to_modes(box.diffuser(1.0)(field))
    np.testing.assert_allclose(laplacian, -box.symbol * modes, atol=1e-12 * box.symbol.max())


def test_diffusion_conserves_mass_and_integrates_by_parts(box):
    c, a, b = np.random.default_rng(1).random((3, *box.shape))
    flux = box.diffuser(c)(a)
    assert box.integral(flux).item() == pytest.approx(0, abs=1e-9)
    assert box.integral(b * flux).item() == pytest.approx(
        -box.integral(c * box.graddot(a, b)).item()
    )


def test_resampling_is_exact_for_cubics(box):
    def cubic(grid):
        return sum(x**3 - x for x in grid.fields.values())

    other = Box(box.size, [count + 3 for count in box.cells], box.boundary)
    np.testing.assert_allclose(other.resample(cubic(box), box), cubic(other), atol=1e-12)
