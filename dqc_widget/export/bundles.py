"""The built front end."""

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
