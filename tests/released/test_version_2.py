"""An archive with a map, levels and confidence, as format version 2 wrote it."""

import dqc_widget as dqc

from .programs import FILES, groups


def test_it_opens_whole_and_takes_new_rows():
    ex = dqc.load(FILES / "version-2.dqc")
    assert ex.labels[::3].tolist() == ["first"] * 20 and ex.confidence.min() > 0.5
    assert ex.levels()[ex.levels().attrs["automatic"]].nunique() == 3
    assert ex.add_points(groups(3, 8, 1))["cluster"].tolist() == ex.labels[:3].tolist()
    ex.auto_cluster(level=-1)
    assert ex.labels[0].startswith("first")
