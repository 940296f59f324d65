"""The built front end."""

import base64
import gzip
from functools import cache
from importlib.resources import files


@cache
def bundle(name: str) -> str:
    path = files("dqc_widget").joinpath("static", name)
    if not path.is_file():
        raise RuntimeError(
            f"The front end ({name}) is not built. Install the package with pip, or run "
            "`npm ci && npm run build` in its checkout."
        )
    return path.read_text(encoding="utf-8")


def packed(raw: bytes, effort: int = 3) -> str:
    """Base64 holds no markup, so nothing in a user's text can break out of a page."""
    return base64.b64encode(gzip.compress(raw, effort, mtime=0)).decode()


@cache
def packed_bundle(name: str) -> str:
    return packed(bundle(name).encode(), effort=6)


@cache
def widget_module(name: str) -> str:
    """A module that unpacks the bundle `name`, and exports what that does."""
    return bundle("unpacker.js").replace("PACKED_MODULE", packed_bundle(name))
