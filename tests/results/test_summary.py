import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pdzoom
from tests.helpers import ends, frame, paper_data
from tests.layouts import assert_layouts_agree, estimate_layouts, labelled

RANKS, SHRUNK = ["rank_lower", "rank_upper"], ["shrunk", "p_best"]
BOARD = frame([4, 10, np.nan, 9, 1, 7, 2], [1, 0.5, 1, 2, 1, 1, 1], g=list("aaaabba"))


@pytest.mark.parametrize("options", [{}, {"best": "min", "familywise": True, "alpha": 0.2}])
def test_the_summary_sets_the_separate_answers_side_by_side(options):
    zoom = BOARD.groupby("g").zoom
    table, ranks = zoom.summary(**options), zoom.ranks(**options)
    assert list(table) == [*BOARD, "rank", "ci_lower", "ci_upper", *RANKS, "shortlisted", *SHRUNK]
    assert type(table) is pd.DataFrame
    pd.testing.assert_frame_equal(table[list(ranks)], ranks)
    assert table.index[table["shortlisted"]].equals(zoom.shortlist(**options).index)
    assert_allclose(table[SHRUNK], zoom.shrink(best=options.get("best", "max"))[SHRUNK])
    alpha = 0.1 if options else 0.05
    bonferroni = stats.norm.isf(alpha / 2 / table.groupby("g")["se"].transform("size"))
    assert_allclose(
        ends(table).T,
        stats.norm(table["estimate"], table["se"]).ppf(stats.norm.cdf([-bonferroni, bonferroni])),
    )
    pd.testing.assert_frame_equal(zoom.summary(1, **options), table[table["rank"] == 1])


def test_magnitudes_have_no_columns_of_differences():
    table = frame([3, -9, 1]).zoom.summary(best="abs")
    assert list(table)[2:] == ["rank", "ci_lower", "ci_upper", *SHRUNK]
    assert_allclose(ends(table)[0], stats.norm.interval(1 - 0.05 / 3, -9))


def test_a_warning_about_the_input_comes_once():
    with pytest.warns(pdzoom.ZoomWarning, match="do not vary") as caught:
        pd.DataFrame({"a": [1.5, 2, 4], "b": [3.0, 3, 3]}).zoom.from_samples().summary()
    assert [each.filename for each in caught] == [__file__]


def test_no_candidates_give_an_empty_table_with_every_column():
    with pytest.warns(pdzoom.ZoomWarning, match="missing everywhere"):
        empty = frame([np.nan]).zoom.summary()
    assert empty.empty
    assert empty.dtypes.equals(frame([1, 2]).zoom.summary().dtypes)


def test_the_leaderboard_of_swe_bench():
    agents = paper_data("swebench_verified.csv").select_dtypes("number").zoom.from_samples()
    table = agents.summary(5)
    assert table["shortlisted"].tolist() == [True] * 4 + [False]
    assert_allclose(
        ends(table)[0], stats.binomtest(265, 500).proportion_ci(1 - 0.05 / 36), atol=2e-3
    )


def test_every_layout_gives_the_same_summary_and_discoveries():
    values = np.array([[2.0, 0.5, 0.9, -1], [0.2, -1.4, np.nan, 0.1]])
    layouts = estimate_layouts(labelled(values), se=labelled(np.full((2, 4), 0.4)))
    assert_layouts_agree(layouts, {"summary": {"n": 3}, "significant": {"fdr": 0.1}})
