"""Formats that are recognised by their first bytes and not read, each with what does read it."""

import re

_OTHERS = [
    (rb"RD[XAB]\d\n|[XAB]\n\0\0\0[\2\3]", "an R data file", "the rdata package"),
    (rb"ARROW1|FEA1", "a Feather or Arrow file", "pandas.read_feather"),
    (rb"SQLite format 3", "an SQLite database", "pandas.read_sql"),
    (rb"\x93NUMPY", "a NumPy array", "numpy.load"),
    (rb"\x80[\2-\5][\x95c(\]}]", "a pickle, which can run code", "pandas.read_pickle, if trusted"),
    (rb"\$FL[23]", "an SPSS file", "pandas.read_spss"),
    (rb"<stata_dta>", "a Stata file", "pandas.read_stata"),
    (rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}", "a SAS file", "pandas.read_sas"),
    (rb"FCS[23]\.\d  ", "a flow cytometry file", "the readfcs package"),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", "scipy.io.loadmat"),
    (rb"(?i)(%[^\n]*\n|\s)*@relation\s", "an ARFF file", "scipy.io.arff.loadarff"),
    (rb'\s*(\{\s*"|\[\s*(\{|\[[^\n]*\]\s*,\s*\[))', "JSON", "pandas.read_json"),
    (rb"(?i)\s*<(!doctype html|html|table)", "a web page", "pandas.read_html"),
    (rb"\s*<\?xml ", "XML", "pandas.read_xml"),
    (rb"%PDF-", "a PDF", "a program that extracts its tables"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*", "an image", "Pillow"),
    (
        rb"(?s)\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|.{257}ustar",
        "an archive",
        "a tool that unpacks it",
    ),
]
# Kinds of ZIP file, by a member that they have
_PACKAGES = [
    (r"xl/workbook\.bin", "a binary workbook (xlsb)", "pandas.read_excel"),
    (r"content\.xml", "an OpenDocument file", "pandas.read_excel"),
    (r"(word|ppt)/.*", "a Word or PowerPoint file", "a program that extracts its tables"),
    (r".*\.npy", "a NumPy archive", "numpy.load"),
]


def refuse_others(start: bytes) -> None:
    for mark, name, reader in _OTHERS:
        if re.match(mark, start[:4_000]):
            raise ValueError(_advice(name, reader))


def refuse_packages(members: list[str]) -> None:
    if "manifest.json" in members:
        raise ValueError("it is a saved exploration, which dqc.load opens.")
    for mark, name, reader in _PACKAGES:
        if any(re.fullmatch(mark, member) for member in members):
            raise ValueError(_advice(name, reader))


def _advice(name: str, reader: str) -> str:
    return f"it is {name}. Read it with {reader}, and pass the table."
