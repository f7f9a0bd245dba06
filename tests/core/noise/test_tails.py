import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pdzoom
from pdzoom.core.noise.student import Student
from pdzoom.core.noise.tails import Asymmetric, Normal, Sidak

Z = np.linspace(0, 30, 5000)


def test_the_tabulated_normal_curve():
    tail, density, curvature = Normal().derivatives(Z)
    # The error bounds of cubic Hermite interpolation, for cells of 1/1024.
    step = np.maximum(Z, 2) / 1024
    assert (np.abs(tail / (2 * stats.norm.sf(Z)) - 1) < step**4 / 300 + 1e-13).all()
    assert (np.abs(density / (2 * stats.norm.pdf(Z)) - 1) < step**3 / 100).all()
    assert_allclose(curvature, Z * density)


@pytest.mark.parametrize("dof", [0.5, 1, 3, 20, 1e4, np.resize([2.0, 9.0], 5000), Z + 1])
def test_student_tails_and_their_inverse(dof):
    tail, z = Student.of(dof), np.geomspace(1e-3, 1e5, 5000)
    assert_allclose(tail(z), 2 * stats.t.sf(z, dof), rtol=1e-9, atol=1e-200)
    p = np.geomspace(1e-14, 0.9, 5000)
    assert_allclose(2 * stats.t.sf(tail.inverse(p), dof), p, rtol=1e-9)


@pytest.mark.parametrize("tail", [Normal(), Student.of(3), Sidak(Student.of(3))])
def test_smooth_tails_bend_less_and_less_which_makes_curved_steps_safe(tail):
    z = np.linspace(1.1, 8, 20_000)
    value, density, curvature = tail.derivatives(z)
    assert_allclose(-np.gradient(value, z, edge_order=2), density, rtol=1e-4)
    assert_allclose(-np.gradient(density, z, edge_order=2), curvature, rtol=1e-4)
    assert (np.diff(curvature) < 0).all()


@pytest.mark.parametrize("level", [1e-10, 1e-60, 1e-120])
def test_t_quantiles_far_out(level):
    assert Student.of(1.0).inverse(np.array([level])) == pytest.approx(2 / np.pi / level, rel=1e-9)
    assert Student.of(2.0).inverse(np.array([level])) == pytest.approx(level**-0.5, rel=1e-9)


@np.errstate(all="ignore")
def test_the_table_for_any_degrees_of_freedom_errs_upwards_and_barely():
    rng = np.random.default_rng(0)
    dof, z = 1 / rng.uniform(0, 1, 100_000) ** 2, np.exp(rng.uniform(-3, 3.3, 100_000))
    tail, density, _ = Student.stated(dof).derivatives(z)
    excess = tail / (2 * stats.t.sf(z, dof)) - 1
    assert 0 < excess.min() < excess.max() < 3e-6
    np.testing.assert_allclose(density, 2 * stats.t.pdf(z, dof), rtol=1e-5)
    for level in (0.9, 0.05, 1e-12):
        quantile = Student.stated(dof).quantiles(level, len(dof))
        np.testing.assert_allclose(2 * stats.t.sf(quantile, dof), level, rtol=1e-8)


@pytest.mark.parametrize("cov", [None, "independent"])
@pytest.mark.parametrize(
    "question", ["winner", "near_winners", "anchored", "simultaneous", "shortlist"]
)
def test_many_groups_with_their_own_tails_are_answered_like_a_few(question, cov):
    rng = np.random.default_rng(1)
    x, se = rng.normal(0, 8, (2000, 6)), rng.lognormal(0, 0.3, (2000, 6))
    dof, column = (
        rng.uniform(1.5, 50, x.shape),
        "max_gap" if question == "shortlist" else "ci_lower",
    )
    se[3], se[5, 2] = 0, 0
    options = {"method": question} if question in ("anchored", "simultaneous") else {}
    with warnings.catch_warnings(action="ignore", category=pdzoom.ZoomWarning):
        few, many = (
            getattr(
                pdzoom.from_arrays(x[rows], se[rows], dof=dof[rows], axis=1, cov=cov),
                "winner" if options else question,
            )(**options)
            for rows in (slice(7, 47), slice(7 * (cov is None), None))
        )
    first = 7 * (cov is not None)
    many = many[many["dim_0"].between(first, first + 39)]
    columns = [column, *(["ci_upper"] if "ci_upper" in few else [])]
    np.testing.assert_allclose(many[columns], few[columns], atol=5e-4, rtol=1e-5)
    if column == "ci_lower":
        assert ((many[columns].to_numpy() - few[columns].to_numpy()) * [-1, 1]).min() > -1e-6


@pytest.mark.parametrize("dof", [np.inf, 3.0])
def test_the_table_of_an_uneven_box_has_its_tail_and_no_less_curvature(dof):
    z = np.random.default_rng(0).uniform(1.2, 20, 40_000)
    own = stats.norm if np.isinf(dof) else stats.t(dof)
    sides = (Normal() if np.isinf(dof) else Student.of(dof)).sides()
    tail, density, curvature = Asymmetric(*sides, 1.25).derivatives(z)

    def exact(z):
        return own.pdf(z) + 1.25 * own.pdf(1.25 * z)

    assert_allclose(tail, own.sf(z) + own.sf(1.25 * z), rtol=1e-8)
    assert_allclose(density, exact(z), rtol=1e-6)
    ratio = curvature / ((exact(z - 1e-5) - exact(z + 1e-5)) / 2e-5)
    assert 1 - 1e-6 < ratio.min() <= ratio.max() < 1.02
