"""What the first run promises: the clumps on screen are the clusters, and σ and mass steer them."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist
from sklearn.datasets import load_digits, load_wine
from sklearn.metrics import adjusted_rand_score

import dqc_widget as dqc
from dqc_widget.traits import parts_of
from tests.samples import blobs, continuum, corners
from tests.view.test_viewer import assert_shows

TABLES = {
    "crabs": dqc.datasets.load_crabs(),
    "wine": load_wine().data,
    "two columns": blobs(1_500)[0],
    "a fork": continuum("fork", rows=400),
}


def codes(ex):
    return pd.factorize(ex.labels)[0]


def count(ex):
    levels = ex.levels()
    return levels[levels.attrs["automatic"]].max() + 1


def spread_and_gap(ex, frame=-1):
    """On screen: the widest cluster's radius, and the least distance between two."""
    places = pd.DataFrame(ex.positions(frame)[:, ex.axes])
    middles = places.groupby(codes(ex)).median()
    offsets = pd.Series(np.linalg.norm(places - middles.to_numpy()[codes(ex)], axis=1))
    return offsets.groupby(codes(ex)).quantile(0.8).max(), pdist(middles).min()


def test_the_crabs_end_as_four_clumps_which_further_steps_keep_apart(ex, crabs):
    ex.auto_cluster()
    assert ex.labels.nunique() == 4 and adjusted_rand_score(crabs["group"], ex.labels) > 0.6
    spread, gap = spread_and_gap(ex)
    assert spread < gap / 5 and spread < spread_and_gap(ex, 0)[0] / 3
    for step in (*[ex.next_stage] * 6, ex.settle):
        step()
        assert spread_and_gap(ex)[0] < 1.05 * spread and spread_and_gap(ex)[1] > 0.8 * gap


@pytest.mark.parametrize("embedding", [None, "linear", "flat", "paper"])
@pytest.mark.parametrize("name", TABLES)
def test_find_clusters_cut_this_frame_and_a_double_click_agree(name, embedding):
    ex = dqc.explore(TABLES[name], embedding=embedding)
    ex.auto_cluster()
    found = codes(ex)
    assert np.array_equal(ex.clump(7), np.flatnonzero(found == found[7]))
    ex.auto_cluster(frame=-1)
    assert np.array_equal(codes(ex), found)


def test_the_clusters_are_those_of_the_first_run_whatever_came_after(ex):
    levels, other = ex.levels(), dqc.explore(TABLES["crabs"])
    other.back()
    other.back()
    assert other.levels().equals(levels) and other.n_frames == 31


@pytest.mark.parametrize("name", TABLES)
def test_giving_back_any_automatic_setting_changes_nothing(name):
    ex = dqc.explore(TABLES[name])
    for setting in ("sigma", "mass", "stages", "equalise"):
        given, steered = dqc.explore(TABLES[name], **{setting: getattr(ex, setting)}), ex.levels()
        assert np.array_equal(given.positions(), ex.positions()) and given.levels().equals(steered)


def test_a_setting_means_the_same_as_an_argument_a_trait_and_in_the_estimator():
    points = load_digits().data[:500]
    ex, model = dqc.explore(points, prepare="none"), dqc.DQC().fit(points)
    assert np.array_equal(
        dqc.DQC(model.sigma_, mass=model.mass_).fit(points).labels_, model.labels_
    )
    settings = {"sigma": 0.6 * ex.sigma, "mass": 5 * ex.mass}
    ex.sigma, ex.mass = settings.values()
    given = dqc.explore(points, prepare="none", **settings)
    assert np.array_equal(given.positions(), ex.positions())
    ex.auto_cluster()
    assert adjusted_rand_score(codes(ex), dqc.DQC(**settings).fit_predict(points)) == 1


@pytest.mark.parametrize(
    ("setting", "factors"), [("sigma", (0.5, 1, 2, 6)), ("mass", (30, 1, 1 / 30))]
)
def test_a_wider_sigma_or_a_lighter_mass_gives_fewer_clusters(setting, factors):
    ex, counts = dqc.explore(load_digits().data[:800]), []
    for value in getattr(ex, setting) * np.array(factors):
        setattr(ex, setting, value)
        counts.append(count(ex))
    assert (np.diff(counts) < 0).all(), counts


def test_with_too_narrow_a_sigma_rows_are_left_unassigned_and_not_made_one_cluster(rng):
    ex = dqc.explore(rng.normal(size=(300, 3)), sigma=0.001)
    ex.auto_cluster()
    assert ex.labels.isna().mean() > 0.5


def test_groups_with_gaps_between_them_stay_apart_when_equalised():
    points, truth = corners()
    ex = dqc.explore(points, equalise=True)
    ex.auto_cluster()
    assert adjusted_rand_score(truth, codes(ex)) == 1


def test_the_linear_space_finds_the_groups_of_the_map():
    points, truth = corners(600)
    ex = dqc.explore(points, embedding="linear")
    ex.auto_cluster()
    assert adjusted_rand_score(truth, codes(ex)) == 1


def test_each_row_is_drawn_at_its_packet_but_for_one_share_of_its_first_place(ex):
    run = parts_of(ex).computation.model
    packets, kept = run.motion.packets, run.motion.packets.kept
    evolution = dqc.Evolution(packets.start, sigma=ex.sigma, mass=ex.mass)
    end = evolution.positions([np.pi / 2 * ex.sigma * np.sqrt(ex.mass)])[0, run.own.packet]
    expected = kept * ex.positions(0) + (1 - kept) * end[:, : packets.shown]
    np.testing.assert_allclose(ex.positions(30), expected, atol=1e-4 * ex.sigma)


def test_the_stages_of_a_trial_are_those_that_the_same_sigma_gives(crabs, ex):
    heavier = dqc.explore(crabs, color="group", mass=ex.mass * (1 + 1e-9))
    np.testing.assert_allclose(heavier.positions(), ex.positions(), atol=1e-4 * ex.sigma)


def test_rows_that_share_packets_gather_are_shown_and_come_back_from_a_file(tmp_path):
    points, truth = corners(3_000)
    ex = dqc.explore(points)
    ex.auto_cluster()
    spread, gap = spread_and_gap(ex)
    assert adjusted_rand_score(truth, codes(ex)) == 1 and spread < gap / 8
    assert_shows(ex)
    ex.add_points(corners(60, seed=1)[0])
    assert spread_and_gap(ex)[0] < 1.1 * spread
    ex.settle()
    ex.save(tmp_path / "saved.dqc")
    again = dqc.load(tmp_path / "saved.dqc")
    for explorer in (ex, again):
        explorer.next_stage()
    np.testing.assert_allclose(again.positions(), ex.positions(), atol=1e-6 * ex.sigma)


def test_the_wave_of_a_row_stays_in_its_cluster():
    points, truth = blobs()
    wave = parts_of(dqc.explore(points).wait()).computation.model.wave(4, 20)
    assert wave[truth != 0].max() < 0.01 * wave[truth == 0].min()


def test_stages_sets_the_first_run_and_is_checked(ex):
    assert (ex.stages, ex.n_frames) == (3, 91)
    ex.next_stage()
    ex.stages = 3
    assert ex.n_frames == 121
    ex.stages = 2
    assert ex.n_frames == 61 and "stages=2" in ex.to_code()
    for wrong in (0, 1.5, "many", 10_000):
        with pytest.raises(ValueError, match="stages"):
            dqc.explore(TABLES["crabs"], stages=wrong)


def test_centres_are_given_in_the_axes_on_show():
    points, truth = blobs(300)
    ex = dqc.explore(points, basis=points[::10])
    ex.auto_cluster()
    assert (
        parts_of(ex).computation.model.centers == 30 and adjusted_rand_score(truth, codes(ex)) == 1
    )
    wide, truth = corners()
    assert adjusted_rand_score(truth, dqc.DQC(basis=wide[::5]).fit_predict(wide)) == 1


def test_cutting_the_last_frame_parts_the_leukemias(golub):
    ex = dqc.explore(golub, color="group")
    ex.auto_cluster(frame=-1)
    commonest = ex.crosstab("group").idxmax()
    assert commonest["ALL B-cell"] not in set(commonest.filter(like="AML"))


@pytest.mark.slow
def test_many_further_stages_keep_the_digits_apart():
    ex = dqc.explore(load_digits().data)
    ex.auto_cluster()
    named = codes(ex)
    for _ in range(10):
        ex.next_stage()
    ex.auto_cluster(frame=-1)
    assert adjusted_rand_score(named, codes(ex)) > 0.97
