import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from dqc_widget import datasets as source
from dqc_widget.datasets import load_golub


def test_crabs(crabs):
    assert list(crabs) == ["species", "sex", "group", "FL", "RW", "CL", "CW", "BD"]
    assert crabs["group"].value_counts().tolist() == [50] * 4


def test_golub(golub):
    assert golub.shape == (72, 7130)
    assert golub["group"].value_counts().tolist() == [38, 15, 10, 9]
    assert golub.loc[1, "AFFX-BioB-5_at"] == -214
    assert load_golub().equals(golub)


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A local server with two tiny files in the real ones' layout."""
    served, checksums = tmp_path / "served", {}
    served.mkdir()
    for name, sample in zip(source.CHECKSUMS, (2, 50), strict=True):
        text = (
            f"Gene Description,Gene Accession Number,{sample},call\nx,g1,7,A\ny,g2,8,P\n".encode()
        )
        (served / name).write_bytes(text)
        checksums[name] = hashlib.sha256(text).hexdigest()
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=served))
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.delenv("DQC_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(source, "SOURCE", f"http://127.0.0.1:{server.server_port}/")
    monkeypatch.setattr(source, "CHECKSUMS", checksums)
    monkeypatch.setattr(source.pooch, "os_cache", lambda name: tmp_path / "cache")

    def go_offline():
        server.shutdown()
        server.server_close()

    yield served, go_offline
    go_offline()


def test_downloads_once(mirror):
    first = load_golub()
    assert first.to_dict("list") == {
        "group": ["ALL T-cell", "AML treated"],
        "g1": [7, 7],
        "g2": [8, 8],
    }
    mirror[1]()
    assert load_golub().equals(first)


def test_a_changed_download_is_refused(mirror):
    next(mirror[0].iterdir()).write_text("something else")
    with pytest.raises(OSError, match="checksum"):
        load_golub()


def test_offline_explains_the_manual_way(mirror, tmp_path):
    mirror[1]()
    with pytest.raises(OSError, match=r"offline.*load_golub\(folder\)"):
        load_golub()
    with pytest.raises(FileNotFoundError, match="is not in"):
        load_golub(tmp_path)
