import ipywidgets
import numpy as np
import pytest
import pythreejs
from anywidget import AnyWidget

import dqc_widget as dqc
from tests import truth

from .helpers import inside, open_widgets, send


def test_sliders_are_logarithmic_two_way_and_grow_to_fit(paper):
    sigma = paper.controls.evolve.sigma
    assert sigma.low < 0.07 < sigma.high
    assert sigma.value_at(200) / sigma.value_at(100) == pytest.approx(
        sigma.value_at(100) / sigma.value_at(0), rel=0.02
    )
    sigma.slider.value = 200
    assert paper.sigma == sigma.entry.value == sigma.value_at(200)
    sigma.entry.value = 50
    assert paper.sigma == 50 < sigma.high
    paper.sigma = 0.123456
    assert sigma.entry.value == 0.123456
    assert sigma.value_at(sigma.slider.value) == pytest.approx(0.123, rel=0.05)


def test_a_bad_entry_is_explained_and_put_back(paper):
    mass = paper.controls.evolve.mass
    mass.entry.value = -3
    assert paper.mass == mass.entry.value == 0.2
    assert "mass must be a positive" in paper.controls.status.problem.value


def test_stage_length_is_automatic_or_the_users(ex):
    length = ex.controls.evolve.length
    assert length.automatic.value
    length.entry.value = 0.002
    assert (ex.stage_length, length.automatic.value) == (0.002, False)
    length.automatic.value = True
    assert ex.stage_length is None


def test_every_control_has_a_tooltip(ex):
    def controls(widget):
        if isinstance(widget, ipywidgets.Box):
            return [control for child in widget.children for control in controls(child)]
        passive = ipywidgets.HTML | ipywidgets.FloatProgress | AnyWidget
        return [] if isinstance(widget, passive) else [widget]

    found = controls(inside(ex)[0].layout)
    assert len(found) > 25
    assert all(getattr(c, "tooltip", None) or c.description_tooltip for c in found)


def test_the_features_tab_filters_lists_and_chooses(rng):
    table = rng.normal(size=(12, 80)) + np.arange(80) / 10
    ex = dqc.explore(table, embedding=dqc.SVDEmbedding(), sigma=0.3).wait()
    tab = ex.controls.features
    tab.passes.value = 2
    counts = dqc.SVDEntropyFilter(2).fit(table).n_features_per_iteration_
    assert len(ex.features) == counts[1]
    assert [int(bar["above"]) for bar in tab.counts.content["bars"]][:3] == [80, *counts]
    tab.between.value = (0, 2)
    assert tab.dropped.value == ", ".join(str(n) for n in range(80) if n not in ex.features)
    send(tab.spectrum, index=0)
    send(tab.spectrum, index=3)
    tab.options["sphere"].value = False
    expected = dqc.SVDEmbedding([1, 2, 3], sphere=False).fit_transform(table[:, ex.features])
    np.testing.assert_allclose(np.abs(ex.positions(0)), np.abs(expected))


def test_the_clusters_tab_scores_and_shows_names_as_text(ex, crabs):
    tab = ex.controls.clusters
    ex.controls.tabs["Clusters"].value = True
    ex.labels = crabs["species"].replace("blue", "<img src=x>")
    assert f"{dqc.pair_jaccard(crabs['group'], crabs['species']):.3f}" in tab.score.value
    assert "<img" not in tab.score.value and "&lt;img" in tab.score.value


def test_the_surface_is_built_on_demand_and_follows_sigma_and_colours(ex):
    before = open_widgets(pythreejs.Mesh)
    assert inside(ex)[0].layout and open_widgets(pythreejs.Mesh) <= before
    surface = ex.potential_surface
    mine = pythreejs.Scene(children=[surface.mesh, surface.points])
    before = mine.children[0].geometry.attributes["position"].array
    ex.sigma = 6
    terrain = ex.wait().potential_surface.terrain
    place = np.array([terrain.xs[20], terrain.ys[30]])
    expected = truth.potential(place, ex.positions(0)[:, surface.axes], 6 / 4)
    assert terrain.potential[20, 30] == pytest.approx(expected)
    assert not np.allclose(mine.children[0].geometry.attributes["position"].array, before)
    ex.assign("red", range(20), color="red")
    assert (surface.points.geometry.attributes["color"].array[:20] == [1, 0, 0]).all()
    ex.remove("red")
    assert len(ex.wait().potential_surface.points.geometry.attributes["position"].array) == 180


def test_stages_and_equalise_show_what_was_chosen_and_change_it(ex):
    tab = ex.controls.evolve
    assert (tab.stages.value, tab.equalise.value, tab.equalise_automatic.value) == (3, False, True)
    tab.stages.value, tab.equalise.value = 2, True
    assert (ex.n_frames, ex.equalise, tab.equalise_automatic.value) == (61, True, False)
    tab.equalise_automatic.value = True
    assert not ex.equalise and not tab.equalise.value


def test_showing_sigma_again_does_not_undo_a_drag_that_has_just_arrived(ex):
    setting = ex.controls.evolve.sigma
    dragged = setting.slider.value + 20
    with setting.slider.hold_trait_notifications():
        setting.slider.value = dragged
        setting.show(ex.sigma, True, None)
        assert setting.slider.value == dragged
    assert ex.sigma == setting.value_at(dragged)


def test_the_one_panel_for_marimo_shows_and_steers_the_settings(ex):
    panel = inside(ex)[0].main_controls
    assert panel.content["sigma"]["automatic"] and panel.content["sigma"]["value"] == ex.sigma
    send(panel, command="sigma", value=(wider := 1.5 * ex.sigma))
    assert ex.wait().sigma == panel.content["sigma"]["value"] == wider
    assert not panel.content["sigma"]["automatic"] and panel.content["mass"]["automatic"]
