"""Files as people save them, read with pandas' defaults."""

import io

import numpy as np
import pandas as pd
import pytest

import dqc_widget as dqc
from dqc_widget.tables.reading import read_table

CLEAN = dqc.datasets.load_crabs().iloc[::5].drop(columns="group").reset_index(drop=True)
NUMBERS = CLEAN.select_dtypes("number")


def csv(frame=CLEAN, **options):
    return frame.to_csv(index=False, lineterminator="\n", **options)


def read(text, **options):
    return pd.read_csv(io.BytesIO(text if isinstance(text, bytes) else text.encode()), **options)


def features(frame):
    table = read_table(frame)
    return table.values[table.usable]


READ_AS_THEY_ARE = {
    "byte-order mark": "\ufeff" + csv(),
    "blank lines": csv().replace("\n", "\n\n"),
    "rows of separators": csv().replace("\n", "\n,,,,,,\n", 3) + ",,,,,,\n",
    "padded": csv().replace(",", " , "),
    "quoted decimal commas": csv(decimal=","),
    "other scripts": csv(
        CLEAN.set_axis(["вид", "性别", "长度", "πλάτος", "طول", "폭", "🦀"], axis=1)
    ),
    "dates as day numbers": csv(CLEAN.assign(date=43_000 + 9 * CLEAN.index)),
    "saved with its index": CLEAN.to_csv(),
    "an empty last column": csv().replace("\n", ",\n"),
}


@pytest.mark.parametrize("kind", READ_AS_THEY_ARE)
def test_gives_the_clean_result(kind):
    assert np.array_equal(features(read(READ_AS_THEY_ARE[kind])), NUMBERS)


MENDED = {
    "semicolons": (csv(sep=";"), {"sep": ";"}),
    "semicolons and decimal commas": (csv(sep=";", decimal=","), {"sep": ";", "decimal": ","}),
    "numbers alone, likewise": (csv(NUMBERS, sep=";", decimal=","), {"sep": ";", "decimal": ","}),
    "tabs": (csv(sep="\t"), {"sep": "\t"}),
    "title": ("Crabs of Fremantle\n" + csv(), {"header": 1}),
    "title from a spreadsheet": ("Crabs,,,,,,\n,,,,,,\n" + csv(), {"header": 2}),
    "units": (csv().replace("\n", "\n,,mm,mm,mm,mm,mm\n", 1), {"skiprows": [1]}),
    "no header": (csv(NUMBERS, header=False), {"header": None}),
    "rows end in a separator": (
        csv().replace("\n", ",\n").replace(",\n", "\n", 1),
        {"index_col": False},
    ),
    "totals": (csv() + "Total,," + ",".join(map(str, NUMBERS.sum().round(1))), {"skipfooter": 1}),
}


@pytest.mark.filterwarnings("ignore::pandas.errors.ParserWarning")
@pytest.mark.parametrize("kind", MENDED)
def test_the_error_names_the_argument_that_mends_it(kind):
    text, mend = MENDED[kind]
    for enter in (dqc.explore, dqc.explore(NUMBERS, sigma=1.0).add_points):
        with pytest.raises(ValueError) as error:
            enter(read(text))
        assert all(f"{name}={value!r}" in str(error.value) for name, value in mend.items())
    assert np.array_equal(features(read(text, **mend)), NUMBERS)


def test_a_spreadsheet_with_a_title():
    book = io.BytesIO()
    with pd.ExcelWriter(book) as writer:
        CLEAN.to_excel(writer, startrow=2, index=False)
        writer.sheets["Sheet1"]["A1"] = "Crabs"
    with pytest.raises(ValueError, match=r"title.*header=2"):
        dqc.explore(pd.read_excel(book))
    assert np.array_equal(features(pd.read_excel(book, header=2)), NUMBERS)


def test_numeric_headings_such_as_wavelengths_are_names(rng):
    spectra = pd.DataFrame(rng.uniform(400, 450, (20, 6)), columns=np.arange(400, 460, 10))
    assert np.allclose(features(read(csv(spectra))), spectra)
