import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from pdzoom.core.noise.student import Student
from pdzoom.core.noise.tails import Independent, Normal

Z = np.linspace(0, 30, 5000)


def test_the_tabulated_normal_curve():
    tail, fall, bend = Normal().curve(Z)
    # The error bounds of cubic Hermite interpolation, for cells of 1/1024.
    step = np.maximum(Z, 2) / 1024
    assert (np.abs(tail / (2 * stats.norm.sf(Z)) - 1) < step**4 / 300 + 1e-13).all()
    assert (np.abs(fall / (2 * stats.norm.pdf(Z)) - 1) < step**3 / 100).all()
    assert_allclose(bend, Z * fall)


@pytest.mark.parametrize("dof", [0.5, 1, 3, 20, 1e4, np.resize([2.0, 9.0], 5000), Z + 1])
def test_student_tails_and_their_inverse(dof):
    tail, z = Student.of(dof), np.geomspace(1e-3, 1e5, 5000)
    assert_allclose(tail(z), 2 * stats.t.sf(z, dof), rtol=1e-9, atol=1e-200)
    p = np.geomspace(1e-14, 0.9, 5000)
    assert_allclose(2 * stats.t.sf(tail.inverse(p), dof), p, rtol=1e-9)


@pytest.mark.parametrize("tail", [Normal(), Student.of(3), Independent(Student.of(3))])
def test_smooth_tails_bend_less_and_less_which_makes_curved_steps_safe(tail):
    z = np.linspace(1.1, 8, 20_000)
    value, fall, bend = tail.curve(z)
    assert_allclose(-np.gradient(value, z, edge_order=2), fall, rtol=1e-4)
    assert_allclose(-np.gradient(fall, z, edge_order=2), bend, rtol=1e-4)
    assert (np.diff(bend) < 0).all()


@pytest.mark.parametrize("level", [1e-10, 1e-60, 1e-120])
def test_t_quantiles_far_out(level):
    assert Student.of(1.0).inverse(np.array([level])) == pytest.approx(2 / np.pi / level, rel=1e-9)
    assert Student.of(2.0).inverse(np.array([level])) == pytest.approx(level**-0.5, rel=1e-9)
