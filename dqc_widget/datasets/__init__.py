"""The paper's two public data sets."""

import os
from importlib.resources import files
from pathlib import Path

import pandas as pd
import pooch

SOURCE = (
    "https://raw.githubusercontent.com/jhcui18/Leukemia_classifier/"
    "c1adb976376075b2c5e38407e0f58529e7be8924/"
)
CHECKSUMS = {
    "data_set_ALL_AML_train.csv": (
        "d82f928c573de78e56b0a6c42393a14d08148927060fac4178b40023ff0b0752"
    ),
    "data_set_ALL_AML_independent.csv": (
        "7b3a9868d371ea1b5182f7c0242c920a52ddea5cb232fd387cfc2563f3dadce0"
    ),
}
# Sample numbers by class, from Bioconductor's golubEsets. All other samples are ALL B-cell.
CLASSES = {
    "ALL T-cell": [2, 3, 6, 9, 10, 11, 14, 23, 67],
    "AML treated": [*range(28, 39), *range(50, 54)],
    "AML untreated": [54, 57, 58, *range(60, 67)],
}


def load_crabs() -> pd.DataFrame:
    """200 rock crabs: species, sex, their four groups, and five measurements in millimetres.

    FL is the frontal lobe, RW the rear width, CL and CW the carapace's length and width, and BD
    the body depth. From Campbell and Mahon, Australian Journal of Zoology 22:417 (1974), as
    distributed in Venables and Ripley's R package MASS.
    """
    with files(__package__).joinpath("crabs.csv").open() as file:
        crabs = pd.read_csv(file)
    crabs.insert(2, "group", crabs["species"] + " " + crabs["sex"])
    return crabs


def load_golub(folder: str | os.PathLike[str] | None = None) -> pd.DataFrame:
    """72 leukemia samples by 7,129 probes, indexed by sample number, with a `group` column.

    Reads the two CSV files from `folder`, or from the folder that the DQC_DATA environment
    variable names (or a `golub` folder in either). Otherwise downloads them once, 4 MB.
    "AML treated" means that a treatment outcome was recorded.
    From Golub et al., Science 286:531 (1999).
    """
    parts = [pd.read_csv(_find(name, folder), index_col=1) for name in CHECKSUMS]
    probes = pd.concat([part.loc[:, part.columns.str.isdigit()] for part in parts], axis=1)
    samples = probes.T.rename(index=int).sort_index().rename_axis(index="sample", columns=None)
    group = pd.Series("ALL B-cell", index=samples.index, name="group")
    for name, numbers in CLASSES.items():
        group[group.index.isin(numbers)] = name
    return pd.concat([group, samples], axis=1)


def _find(name: str, folder: str | os.PathLike[str] | None) -> Path:
    home = folder if folder is not None else os.environ.get("DQC_DATA")
    if home:
        for path in (Path(home).expanduser() / name, Path(home).expanduser() / "golub" / name):
            if path.is_file():
                return path
    by_hand = (
        f"Download {' and '.join(CHECKSUMS)} from {SOURCE} into one folder, then call "
        "load_golub(folder) or set DQC_DATA to that folder."
    )
    if folder is not None:
        raise FileNotFoundError(f"{name} is not in {folder}. {by_hand}")
    try:
        cache = pooch.os_cache("dqc-widget")
        return Path(pooch.retrieve(SOURCE + name, f"sha256:{CHECKSUMS[name]}", name, cache))
    except ValueError as error:
        raise OSError(f"The download of {name} failed its checksum. {by_hand}") from error
    except OSError as error:
        raise OSError(f"Could not download {name}; are you offline? {by_hand}") from error
