from importlib.resources import files

import pandas as pd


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
