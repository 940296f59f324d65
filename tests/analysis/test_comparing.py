"""`compare`, against the definitions computed the slow way."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import dqc_widget as dqc
from dqc_widget.analysis.significance import moderated_test


def study(seed=0, donors=5, rows=60):
    """The treatment triples kind B, and raises `marker` in kind A alone."""
    rng, parts = np.random.default_rng(seed), []
    for donor in range(donors):
        own = rng.normal(0, 3)
        for condition, shares in (("control", [0.45, 0.15, 0.4]), ("treated", [0.3, 0.45, 0.25])):
            kind = rng.choice(3, rows, p=shares)
            part = pd.DataFrame(rng.normal(size=(rows, 3)) + 9 * np.eye(3)[kind], columns=[*"xyz"])
            raised = 2.0 * (kind == 0) * (condition == "treated")
            about = {"donor": f"d{donor}", "condition": condition, "sample": f"{donor} {condition}"}
            marker = own + raised + rng.normal(size=rows)
            parts.append(part.assign(marker=marker, kind=np.array([*"ABC"])[kind], **about))
    return pd.concat(parts, ignore_index=True)


def explored(table, **options):
    options = {"columns": [*"xyz"], "embedding": "linear", "autosave": False} | options
    ex = dqc.explore(table.drop(columns="kind"), **options)
    ex.labels = table["kind"]
    return ex


@pytest.fixture(scope="module")
def table():
    return study()


@pytest.fixture(scope="module")
def ex(table):
    return explored(table)


def test_shares_are_means_over_samples(ex, table):
    found = ex.compare("condition", sample="sample", pair="donor")
    shares = pd.crosstab(table["sample"], table["kind"], normalize="index")[found.index]
    np.testing.assert_allclose(found.attrs["samples"], shares)
    np.testing.assert_allclose(found["treated"], shares[shares.index.str.endswith("d")].mean())
    assert [*found.columns] == ["control", "treated", "effect", "p", "q"]
    assert (
        found.loc["B", "q"] < 0.01 and found.loc["B", "effect"] > 1 > 0 > found.loc["A", "effect"]
    )
    np.testing.assert_allclose(found["q"], stats.false_discovery_control(found["p"]))


def test_pairing_finds_what_the_donors_hide(ex):
    paired, plain = (
        ex.compare("condition", sample="sample", pair=pair, within="A") for pair in ("donor", None)
    )
    assert paired.index[0] == "marker" and paired["effect"].iloc[0] == pytest.approx(2, abs=0.4)
    assert paired.loc["marker", "q"] < 0.01 and plain.loc["marker", "q"] > 0.05
    assert set(paired.index) == {"x", "y", "z", "marker"}
    assert (ex.compare("condition", pair="donor", within="C")["q"] > 0.05).all()


@pytest.mark.parametrize("paired", [False, True])
def test_one_outcome_gets_the_ordinary_t_test(paired):
    values = np.random.default_rng(0).normal(size=(8, 1))
    pair = np.tile(np.arange(4), 2) if paired else None
    offsets, p = moderated_test(values, np.arange(8) // 4, pair, np.ones(1))
    test = stats.ttest_rel if paired else stats.ttest_ind
    assert p == pytest.approx(test(values[:4], values[4:]).pvalue)
    assert offsets[1] == pytest.approx(values[4:].mean() - values[:4].mean())


def test_moderated_p_is_uniform_when_variances_come_from_limmas_prior():
    rng = np.random.default_rng(0)
    variances = 4 / rng.chisquare(4, 20_000)
    values = rng.normal(size=(4, 20_000)) * np.sqrt(variances)
    p = moderated_test(values, np.array([0, 0, 1, 1]), None, np.ones(20_000))[1]
    pooled = (4 + 2 * (values[:2].var(0, ddof=1) + values[2:].var(0, ddof=1)) / 2) / 6
    t = (values[2:].mean(0) - values[:2].mean(0)) / np.sqrt(pooled)
    np.testing.assert_allclose(
        p, 2 * special.stdtr(6, -abs(t)), atol=0.02
    )  # The prior is estimated.
    assert np.mean(p < 0.05) == pytest.approx(0.05, abs=0.006)


def test_rows_as_units_are_welchs_test_and_say_so(ex, table):
    found, inside = ex.compare("condition", within="A"), table[table["kind"] == "A"]
    sides = [own for _, own in inside.groupby("condition")["marker"]]
    assert found.loc["marker", "p"] == pytest.approx(
        stats.ttest_ind(*sides, equal_var=False).pvalue
    )
    assert "independent subject" in found.attrs["notes"][0]
    counts = pd.crosstab(table["condition"], table["kind"] == "B")
    wanted = stats.chi2_contingency(counts, correction=False).pvalue
    assert ex.compare("condition").loc["B", "p"] == pytest.approx(wanted)


def test_counts_are_summed_by_sample_and_depth_is_no_finding():
    rng, sample = np.random.default_rng(0), np.arange(400) % 8
    rates = np.tile(rng.lognormal(0, 1, 120), (400, 1))
    rates[sample >= 4, 0] *= 8
    counts = rng.poisson(rates * np.where(sample >= 4, 3, 1)[:, None])
    ex = dqc.explore(counts, prepare="counts", embedding="linear", autosave=False)
    ex.assign("all", range(400))
    found = ex.compare(sample >= 4, sample=sample, within="all")
    assert found.index[0] == 0 and found["effect"].iloc[0] == pytest.approx(3, abs=0.3)
    assert (found["q"] < 0.05).sum() <= 2 and abs(found["effect"].median()) < 0.05


def test_one_sample_a_side_gives_effects_alone(table):
    ex = explored(table[table["donor"] == "d0"])
    for within in (None, "A"):
        found = ex.compare("condition", sample="sample", within=within)
        assert found["effect"].notna().all() and found[["p", "q"]].isna().all(axis=None)
        assert "one sample a side" in found.attrs["notes"][0]


def test_three_conditions_and_rows_with_none(ex, table):
    dose = table["donor"].map({"d0": 0, "d1": 0, "d2": 1, "d3": 2})
    found = ex.compare(dose, sample="sample")
    assert found.shape == (3, 6) and found["q"].notna().all()
    assert found.attrs["notes"][0] == "Left out 120 rows with no condition or sample."


def test_a_condition_that_made_the_clusters_is_warned_of(table):
    with pytest.warns(UserWarning, match="Each batch is of one condition"):
        found = explored(table, batch="condition").compare("condition", pair="donor", within="A")
    assert found.loc["marker", "effect"] == pytest.approx(2, abs=0.4)
    with pytest.warns(UserWarning, match="condition is itself a feature"):
        explored(table, columns=[*"xyz", "condition"]).compare("condition", sample="sample")


def test_bad_designs_name_their_cause(ex, table):
    with pytest.raises(ValueError, match="2 to 20 values to compare; it has 1: 'a'"):
        ex.compare(["a"] * len(table))
    with pytest.raises(ValueError, match=r"sample 'd0' is in more than one condition.*pair="):
        ex.compare("condition", sample="donor")
    with pytest.raises(ValueError, match="'d0' has no partner"):
        ex.compare("condition", pair=table["donor"].mask(table["sample"] == "0 treated"))
    with pytest.raises(ValueError, match="No cluster is named 'D'"):
        ex.compare("condition", within="D")


def test_one_donors_cells_are_no_finding_in_the_summary(table):
    ex = explored(table)
    ex.assign("theirs", (table["sample"] == "0 treated") & (table["kind"] == "B"))
    rich = ex.summary()["rich in"]
    assert rich["theirs"].count("mostly a single") == rich["theirs"].count(" = ") > 0
    first = rich["B"].split("; ")[0]
    assert first.startswith("condition = treated") and "single" not in first
