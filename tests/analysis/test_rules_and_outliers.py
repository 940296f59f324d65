import numpy as np
import pandas as pd
import pytest

import dqc_widget as dqc
from dqc_widget.analysis.rules import roundest


def explored(table, labels=None, **options):
    ex = dqc.explore(table, embedding="linear", autosave=False, **options)
    ex.labels = labels
    return ex


def customers(seed, rows=900):
    rng = np.random.default_rng(seed)
    columns = {"Income": rng.uniform(1e4, 1e5, rows), "Kidhome": rng.integers(0, 3, rows)}
    return pd.DataFrame(
        columns | {"noise": rng.normal(size=rows), "town": rng.choice([*"abc"], rows)}
    )


def test_a_planted_rule_is_found_with_its_round_threshold():
    table, rule = customers(0), "Income > 60000 and Kidhome == 0"
    ex = explored(table, table.eval(rule).map({True: "rich", False: "rest"}), columns=[*table][:3])
    found = ex.rules().loc["rich"]
    assert (found["rule"], found["precision"], found["recall"]) == (rule, 1, 1)


@pytest.mark.parametrize("name", ["CD4+ (a.u.)", "class", "größe", "2nd", "a b", "x-y", "index"])
def test_rules_run_whatever_columns_and_labels_are_called(name):
    table = customers(0).rename(columns={"Income": name}).replace({"town": {"a": 'it\'s "x"'}})
    inside = (table[name] > 40_000) & (table["town"] != "b") & (table["town"] != "c")
    rule = explored(table, inside.astype(str), columns=[*table]).rules().loc["True", "rule"]
    assert table.query(rule).index.equals(table.index[inside])


def test_scores_hold_on_fresh_rows():
    def labels(table, seed):
        noise = np.random.default_rng(seed).normal(0, 2e4, len(table))
        return (table["Income"] + noise > 7e4).astype(str)

    table, fresh = customers(0, 3_000), customers(1, 20_000)
    rule, precision, recall, _ = explored(table, labels(table, 2)).rules().loc["True"]
    met, inside = fresh.eval(rule), labels(fresh, 3) == "True"
    assert precision == pytest.approx(inside[met].mean(), abs=0.06) and precision < 0.8
    assert recall == pytest.approx(met[inside].mean(), abs=0.06)


def test_random_groups_have_no_rule_and_restated_columns_are_told():
    table = customers(0)
    found = explored(table, np.random.default_rng(1).integers(0, 5, 900)).rules()
    assert found["note"].str.startswith("No short rule fits").all()
    assert "restate" not in " ".join(found.attrs["notes"])
    ex = explored(table, table["town"] + table["Kidhome"].astype(str), columns=[*table])
    note = ex.rules().attrs["notes"][-1]
    assert "mostly restate" in note and "town" in note and "Kidhome" in note


@pytest.mark.parametrize(
    ("low", "high", "wanted"),
    [(59_100, 61_000, 60_000), (-1, 3, 0), (0.123, 0.131, 0.13), (2, 3, 2), (-7.7, -7.2, -7.5)],
)
def test_thresholds_are_round(low, high, wanted):
    assert roundest(low, high) == wanted


@pytest.fixture(scope="module")
def odd():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(600, 4)) + 7 * np.eye(4)[np.arange(600) % 3]
    table = pd.DataFrame(values, [f"r{n}" for n in range(600)], [*"abcd"])
    table.iloc[:4] = rng.normal([7, 7, 0, 0], 0.01, (4, 4))  # Usual in each column alone
    table["born"] = rng.integers(1945, 1995, 600)
    table.loc["r9", "born"] = 1893
    return table


def test_outliers_that_lie_together_and_in_left_out_columns_are_found(odd):
    ex = explored(odd, exclude=["born"])
    found = ex.outliers(5)
    assert set(found.index) == {"r0", "r1", "r2", "r3", "r9"}
    assert found["isolation"].is_monotonic_decreasing
    assert found.loc["r9", "why"].startswith("born 1893 (most rows: 194")
    assert found.loc["r0", "why"][:3] in ("a 7", "b 7", "a 6", "b 6")
    ex.color = "isolation"
    assert ex.viewer.legend["title"] == "Isolation"


def test_copies_added_and_removed_rows_have_their_due_place(odd):
    ex = explored(pd.concat([odd, odd[:1].rename({"r0": "copy"})]).drop(columns="born"))
    ex.add_points(pd.DataFrame([[7.0, 7, 7, 0]], ["new"], [*"abcd"]))
    found = ex.outliers(10_000)["isolation"]
    assert len(found) == 602 and found.index[0] == "new" and found["copy"] == found["r0"]
    ex.assign("gone", [1])
    ex.remove("gone")
    assert "r1" not in ex.outliers(10_000).index
