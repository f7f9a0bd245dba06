"""New noise models, written as docs/contributing.md says, answer every question."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pdzoom
from pdzoom.core.contest import Noise
from pdzoom.core.noise.dependence import Dependence, Independent
from pdzoom.core.noise.gaussian import Gaussian
from pdzoom.core.noise.margins.base import Margins
from pdzoom.core.noise.margins.exact import ExactMargins
from pdzoom.core.noise.samplers import Sampler
from pdzoom.core.noise.student import Student
from pdzoom.core.noise.tails import Normal, OneSided, SubGaussian, Tail
from pdzoom.data.entries import assemble
from pdzoom.data.evidence import Column, Evidence, Measured
from pdzoom.data.table import Table
from pdzoom.samples.pairs import Paired
from pdzoom.samples.storage import Samples
from pdzoom.samples.units import Units
from tests.helpers import ends

X, SE = np.array([20.0, 19, 18.5, 15, 12, 4]), np.array([1.0, 0.8, 1.2, 1, 0.5, 1])
PLACES = np.arange(len(X))
QUESTIONS = {
    "winner": {},
    "top_k": {"k": 2, "method": "anchored"},
    "identity_set": {},
    "near_winners": {"best": "min"},
    "best_value": {},
    "compare": {},
    "shortlist": {},
    "ranks": {},
    "shrink": {},
    "significant": {"method": "fcr"},
    "summary": {},
}


class Logistic(Tail):
    name, standardised = "logistic", False

    def __call__(self, z):
        return 2 * stats.logistic.sf(z)

    def sides(self):
        return OneSided(self), OneSided(self)


@dataclass(frozen=True)
class NormalInsideChernoff(ExactMargins):
    x: np.ndarray
    se: np.ndarray

    def _limit(self, level, upper):
        return self.x + (1 if upper else -1) * stats.norm.isf(level) * self.se


@dataclass(frozen=True)
class Neighbours(Gaussian):
    place: np.ndarray

    def take(self, rows):
        return replace(self, place=self.place[rows])

    def correlation(self, rows, others):
        return 0.8 ** np.abs(self.place[rows] - self.place[others])


class AllTheSame(Dependence):
    simulated = True

    def sampler(self, rows):
        return np.ones(len(rows), bool), Sampler(np.ones((len(rows), 1)))


def candidates(noise, x=X, se=SE):
    def measure(evidence, locate, groups, samples):
        estimates, errors = evidence.estimate.values, evidence.errors.values
        return Measured(estimates, errors, noise, evidence.scale, evidence.assumed)

    labels = pd.DataFrame({"candidate": np.arange(len(x))})
    entries = assemble(Evidence(Column(x, "x"), Column(se, "se"), measure, "toy"), None, str)
    return pdzoom.Candidates(
        Table(entries, len(x), labels.take, lambda _: [], names=("candidate",))
    )


NORMAL = Margins(tail=Normal())
MATRIX = 0.8 ** np.abs(PLACES - PLACES[:, None]) * np.outer(SE, SE)
# Each toy, and a model of the package that is the same or, for some questions, no sharper.
SAME = {
    "tail": (Noise(Margins(tail=Logistic())), pdzoom.from_arrays(X, SE, tail=stats.logistic())),
    "correlation": (Noise(NORMAL, Neighbours(PLACES)), pdzoom.from_arrays(X, cov=MATRIX)),
}
SHARPER = {
    "limits": (
        Noise(NormalInsideChernoff(X, SE, tail=SubGaussian()), Independent()),
        pdzoom.from_arrays(X, SE, tail="subgaussian", cov="independent"),
    ),
    "sampler": (Noise(NORMAL, AllTheSame()), pdzoom.from_arrays(X, SE)),
}


def numbers(arms, question):
    return getattr(arms, question)(**QUESTIONS[question]).select_dtypes(["number", "bool"]) * 1.0


@pytest.mark.parametrize("question", QUESTIONS)
@pytest.mark.parametrize("name", SAME)
def test_a_toy_gives_the_answers_of_the_model_that_it_copies(name, question):
    noise, known = SAME[name]
    # Draws from a factor that differs by rounding are other draws, with their 0.5% error.
    error = 0.02 if noise.simulated else 1e-6
    assert_allclose(numbers(candidates(noise), question), numbers(known, question), atol=error)


VIEWS = {
    "values": lambda arms: arms,
    "lifts": lambda arms: arms.versus(3),
    "relative lifts": lambda arms: arms.versus(1, relative=True),
}
CORRECTED = ["ci_lower", "ci_upper", "width"]


def bracketing(name, view):
    """Return two models of the package, between whose corrected limits the toy's must lie.

    All other numbers must be the first model's. Most toys have one exact counterpart.
    """
    known = (SAME | SHARPER)[name][1]
    if name == "limits":
        # Its tail screens the values. Lifts rest on its limits alone, which are normal ones.
        normal = pdzoom.from_arrays(X, SE, cov="independent")
        return normal, known if view == "values" else normal
    if name == "correlation" and view != "values":
        # It gives each lift's error, but not how the lifts depend on each other.
        return known, pdzoom.from_arrays(X, SE)
    return known, known


def by_row(arms, question):
    """Return an answer's numbers, with the corrections of ``compare`` as their index."""
    answer = getattr(arms, question)(**QUESTIONS[question])
    if question == "compare":
        answer = answer.set_index("correction")
    return answer.select_dtypes(["number", "bool"]) * 1.0


@pytest.mark.parametrize("question", QUESTIONS)
@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize("name", [*SAME, *SHARPER])
def test_a_toy_answers_for_itself_and_for_its_lifts(name, view, question):
    noise = (SAME | SHARPER)[name][0]
    answer = by_row(VIEWS[view](candidates(noise)), question)
    sharp, blunt = (by_row(VIEWS[view](model), question) for model in bracketing(name, view))
    if (name, view) == ("sampler", "values") and question not in ("shortlist", "ranks", "shrink"):
        # Its draws are those of a correlation of 1, of which its differences know nothing.
        as_one = pdzoom.from_arrays(X, cov=np.outer(SE, SE))
        if question == "summary":
            sharp[CORRECTED[:2]] = by_row(as_one, question)[CORRECTED[:2]]
        else:
            sharp = by_row(as_one, question)
        blunt = sharp
    if question == "compare":
        # The models of the package qualify for further corrections.
        sharp = sharp.loc[answer.index]
    assert len(answer)
    assert np.isfinite(answer).all(axis=None)
    corrected = answer.columns.intersection(CORRECTED)
    pd.testing.assert_frame_equal(
        answer.drop(columns=corrected), sharp.drop(columns=corrected), rtol=0, atol=1e-6
    )
    # Draws have an error of 0.5%, and the relative lifts are in units of their control.
    error = 0.02 if noise.simulated else 1e-6
    error /= X[1] if view == "relative lifts" else 1
    for column in corrected:
        outwards = -1 if column == "ci_lower" else 1
        assert (outwards * (answer[column] - sharp[column]) >= -error).all()
        excess = outwards * (answer[column] - blunt[column].reindex(answer.index))
        assert not (excess > error).any()


@pytest.mark.parametrize("question", ["winner", "near_winners", "best_value"])
def test_lifts_with_known_errors_alone_get_the_union_bound(question):
    rivals = PLACES != 3
    se = np.sqrt(SE**2 + SE[3] ** 2 - 2 * MATRIX[3])
    expected = pdzoom.from_arrays((X - X[3])[rivals], se[rivals])
    lifts = candidates(SAME["correlation"][0]).versus(3)
    assert_allclose(ends(numbers(lifts, question)), ends(numbers(expected, question)))


@pytest.mark.parametrize("name", SHARPER)
def test_what_a_toy_knows_sharpens_the_winner(name):
    noise, known = SHARPER[name]
    (low, high), (least, most) = ends(candidates(noise).winner()), ends(known.winner())
    assert least < low <= 20 - 1.95 < 20 + 1.95 <= high < most


def test_the_influence_values_of_ratios_give_the_delta_method():
    rng = np.random.default_rng(0)
    below = rng.uniform(1, 9, (2, 40))
    above = below * [[0.5], [0.6]] + rng.normal(size=40) + rng.normal(0, 0.3, (2, 40))
    ratio = above.sum(axis=1) / below.sum(axis=1)
    influence = (above - ratio[:, None] * below) / below.sum(axis=1, keepdims=True)
    se, dof = np.linalg.norm(influence, axis=1), np.full(2, 7.0)
    joint = Paired(Samples.of(Units.of(influence.T)), se, dof)
    lift = candidates(Noise(Margins(tail=Student.of(dof)), joint), ratio, se).versus(0).winner()
    slopes = np.r_[[-1, 1] / below.mean(axis=1), [1, -1] * ratio / below.mean(axis=1)]
    reach = stats.t.isf(0.025, 7) * np.sqrt(slopes @ np.cov([*above, *below], ddof=0) @ slopes / 40)
    assert_allclose(ends(lift), ratio[1] - ratio[0] + np.array([-reach, reach]))
