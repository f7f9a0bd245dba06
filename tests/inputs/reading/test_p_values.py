"""Estimates and standard errors are checked against the table's own p-values."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pdzoom

SAID = pd.DataFrame({"BETA": [2.4, 0.11], "SE": [0.4, 0.018], "P": [3e-5, 1e-9]})
RNG = np.random.default_rng(0)
SE = np.exp(RNG.normal(-3, 1, 3000))
Z = RNG.normal(0, RNG.choice([1, 3, 15], 3000))
P = 2 * stats.norm.sf(np.abs(Z))
SCAN = pd.DataFrame({"beta": Z * SE, "se": SE, "p": P})


def warns(text="own p-values"):
    return pytest.warns(pdzoom.ZoomWarning, match=text)


def test_a_hit_that_the_table_denies_is_pointed_out_and_the_advice_removes_it():
    with warns(r"\('P'\).*in row 0: the first is 3e-05, but they give 2e-09"):
        SAID.zoom.significant(5e-8)
    implied = SAID["BETA"].abs() / stats.norm.isf(SAID["P"] / 2)
    assert SAID.zoom.significant(5e-8, se=implied).index.tolist() == [1]


@pytest.mark.parametrize(
    "call",
    [
        lambda: SAID.zoom.winner(),
        lambda: SAID[:1].zoom.significant(),
        lambda: SAID.assign(g=1).groupby("g").zoom.significant(),
        lambda: SAID.to_xarray().zoom.significant(),
        lambda: SAID.astype(str).zoom.significant(),
        lambda: SAID.convert_dtypes().zoom.significant(),
        lambda: SAID.rename(columns={"P": "Pr(>|z|)"}).zoom.significant(),
        lambda: SAID.rename(columns={"P": "p.value"}).zoom.significant(),
        lambda: SAID.add_prefix("stage2_").zoom.significant(),
        lambda: SAID.assign(LOG10P=[4.52, 9]).drop(columns="P").zoom.significant(),
        lambda: SAID.assign(OR=np.exp(SAID["BETA"])).zoom.significant(scale="log"),
        lambda: SAID.zoom.significant(variance=SAID["SE"] ** 2),
        lambda: SAID.zoom.significant(ci=([1.62, 0.075], [3.18, 0.145])),
        lambda: SCAN.assign(se=3 * SE).zoom.significant(),
    ],
)
def test_so_it_is_in_every_form(call):
    with warns():
        call()


@pytest.mark.parametrize(
    "table",
    [
        SCAN,
        *(SCAN.round(digits).query("se > 0") for digits in (1, 2, 3, 4)),
        SCAN.round(2).query("se > 0").astype("float32"),
        SCAN.map(lambda value: float(f"{value:.1g}")),
        SCAN.assign(p=stats.norm.sf(Z)),
        SCAN.assign(p=P / 2),
        SCAN.assign(p=P.clip(2.2e-16)),
        SCAN.assign(p=P.clip(1 / 1001)),
        SCAN.assign(p=["<0.001" if p < 0.001 else f"{p:.3f}" for p in P]),
        SCAN.assign(p=2 * stats.t.sf(np.abs(Z), 500)),
        SCAN.assign(p=stats.chi2.sf(Z**2 / 1.1, 1)),
        SCAN.assign(p=np.nan),
        SCAN.assign(p=[{"a": [1]}] * 3000),
        SCAN.assign(beta=SCAN["beta"].where(SE < 0.1)),
        SCAN.assign(p=np.arange(3000)),
        *(
            SCAN.drop(columns="p").assign(**{name: np.minimum(3000 * P, 0.9)})
            for name in ("padj", "adj.P.Val", "p_fdr", "FDR", "q", "HetPVal", "replication_p")
        ),
    ],
)
def test_a_consistent_table_draws_no_warning(table):
    assert len(table.zoom.significant(5e-8))
    table.zoom.winner()


def test_t_tests_agree_once_their_degrees_of_freedom_are_stated():
    table = SCAN.assign(p=2 * stats.t.sf(np.abs(Z), 6))
    with warns("pass dof="):
        table.zoom.significant()
    table.zoom.significant(method="fcr", dof=6)
    table.to_xarray().zoom.significant(method="fcr", dof=6)
    table.zoom.winner()


def test_the_p_values_of_another_estimate_are_left_alone():
    table = SCAN.assign(replication_beta=SCAN["beta"][::-1].to_numpy(), replication_se=SE[::-1])
    assert len(table.zoom.significant(estimate="replication_beta"))
