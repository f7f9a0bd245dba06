"""The study of random designs can fail, and gives the same result every time."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import pdzoom
from benchmarks.coverage.ways import asking, tidy
from benchmarks.designs import __main__ as command
from benchmarks.designs.inputs import Input
from benchmarks.designs.kinds import KINDS
from benchmarks.designs.questions import Question
from benchmarks.designs.report import describe, verdicts
from benchmarks.designs.study import FLOORS, Cell, Design, measure

ZOOM = {"best": "max", "method": "zoom"}


def understated(factor, *questions, truth=(0.0, 0.0, 0.0)):
    """Return a design whose independent errors of size 1 are stated as this factor."""

    def simulate(rng, runs):
        x = truth + rng.standard_normal((runs, len(truth)))
        return x, asking(tidy(estimate=x, se=factor).zoom, by="run", cov="independent")

    data = Input({}, np.array(truth), simulate, dependence_known=True)
    return Design("test", 0, data, list(questions) or [Question("winner", ZOOM)])


@pytest.mark.parametrize(
    "question",
    [
        Question("winner", ZOOM | {"best": "min"}),
        Question("top_k", ZOOM | {"best": "abs", "k": 2}),
        Question("identity_set", ZOOM | {"k": 1}),
        Question("best_value", ZOOM | {"best": "min"}),
        Question("shortlist", {"best": "min"}),
        Question("ranks", {"best": "max", "simultaneous": False}),
        Question("significant", {"p": 0.3, "method": "conditional"}),
        Question("significant", {"p": 0.3, "method": "fcr"}),
        Question("near_winners", ZOOM, versus=(1, False)),
        Question("winner", ZOOM, versus=(0, True)),
    ],
    ids=str,
)
def test_an_answer_that_is_too_narrow_fails_and_the_right_one_does_not(question):
    truth = (0.1, 0.1, -0.1) if question.versus is None else (50.0, 60.0, 60.0)
    narrow, right = (measure(understated(se, question, truth=truth), 100, 300) for se in (0.3, 1))
    assert narrow[0].failed
    assert narrow[0].trials > 50
    assert not right[0].failed
    assert right[0].coverage > 0.8


def test_coverage_and_width_are_those_of_the_closed_form():
    (cell,) = measure(understated(0.8, truth=(0.0, -100.0)))
    expected = 2 * stats.norm.cdf(0.8 * stats.norm.isf(0.05)) - 1
    assert cell.trials == 2000
    assert cell.coverage == pytest.approx(expected, abs=0.027)
    assert cell.width == pytest.approx(0.8 * stats.norm.isf(0.05) / stats.norm.isf(0.025), rel=0.06)


@pytest.mark.parametrize(("name", "gap"), [("shortlist", 0), ("shortlist", 9), ("ranks", 12)])
def test_a_set_that_is_too_wide_shows_by_how_much(name, gap):
    options = {"best": "max"} | ({"simultaneous": True} if name == "ranks" else {})
    (cell,) = measure(understated(5, Question(name, options), truth=(0.0, gap)))
    assert cell.width == pytest.approx(5, rel=0.2)


def known_to_fall_short(kind, coverage):
    """Return a design of this kind whose clear winner is covered with this chance."""
    factor = stats.norm.isf((1 - coverage) / 2) / stats.norm.isf(0.05)
    design = understated(factor, truth=(0.0, -100.0))
    return replace(design, data=replace(design.data, falls_short=kind))


@pytest.mark.parametrize("kind", FLOORS)
def test_a_kind_that_is_known_to_fall_short_passes_at_its_floor_and_fails_below(kind):
    (at_floor,) = measure(known_to_fall_short(kind, FLOORS[kind]))
    assert not at_floor.failed
    assert "SHORT" not in verdicts(at_floor)
    (too_narrow,) = measure(known_to_fall_short(kind, FLOORS[kind] - 0.06))
    assert too_narrow.failed
    assert verdicts(too_narrow) == ["SHORT"]


@pytest.mark.parametrize(("right", "failed"), [(1678, False), (1677, True)])
def test_a_floor_allows_three_simulation_errors(right, failed):
    # 0.862 - 3 √(0.862 · 0.138 / 2,000) is 1,677.7 of 2,000.
    design = known_to_fall_short("AR(1) under white noise", 0.9)
    cell = Cell(design, design.questions[0], rerun=True, right=right, trials=2000)
    assert cell.short
    assert cell.failed == failed


def test_every_kind_that_is_known_to_fall_short_has_a_floor():
    pytest.importorskip("dask")
    designs = (Design.draw(kind, number) for kind in KINDS for number in range(19))
    assert {design.data.falls_short for design in designs} == {"", *FLOORS}


def test_a_crash_fails_and_a_refusal_does_not():
    (refused,) = measure(understated(-1.0))
    assert refused.refusal
    assert not refused.failed

    def ask(*_, **__):
        return np.ones(2) + np.ones(3)

    data = Input({}, np.zeros(2), lambda *_: (None, ask))
    (crashed,) = measure(replace(understated(1), data=data))
    assert "broadcast" in crashed.crash
    assert crashed.failed


def test_a_warning_is_recorded():
    design = understated(1)

    def simulate(rng, runs):
        warnings.warn("Look out.", pdzoom.ZoomWarning, stacklevel=1)
        return design.data.simulate(rng, runs)

    (cell,) = measure(replace(design, data=replace(design.data, simulate=simulate)), 60, 60)
    assert cell.warning == "Look out."


@pytest.mark.parametrize("kind", KINDS)
def test_a_design_follows_from_its_name_and_is_centred_on_its_truth(kind):
    pytest.importorskip("dask")
    first, again, other = (Design.draw(kind, number) for number in (2, 2, 3))
    assert (describe(first), first.questions) == (describe(again), again.questions)
    assert first.data.truth.tolist() != other.data.truth.tolist()
    x, _ = first.data.simulate(np.random.default_rng(0), 200)
    np.testing.assert_array_equal(x, again.data.simulate(np.random.default_rng(0), 200)[0])
    working = np.log if first.data.logged else np.asarray
    errors = working(x) - working(first.data.truth)
    assert abs(errors.mean()) <= 4 * errors.mean(axis=1).std() / 200**0.5


def test_the_command_repeats_itself_and_its_status_tells_of_a_failure(capsys, monkeypatch):
    outputs = []
    for _ in range(2):
        assert command.main(["--only", "counts-2"]) == 0
        outputs.append(capsys.readouterr().out.splitlines()[:-1])
    assert outputs[0] == outputs[1]
    monkeypatch.setattr(Design, "draw", lambda *_: understated(0.3))
    assert command.main(["--designs", "1", "--reruns", "300"]) == 1
    assert "SHORT" in capsys.readouterr().out
