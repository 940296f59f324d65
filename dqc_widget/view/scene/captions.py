"""Users' values and names as text that fits."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ...runtime.checks import number_text
from ...tables.names import label_text

# What the usual fonts may lack: all but Latin, Greek, Cyrillic, and the commonest marks.
RARE_SIGN = re.compile("[^\0-\u052f\u2010-\u2026←-↕\u2212≤≥]")


def cell_text(value: Any, digits: int = 5) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return "missing"
    if isinstance(value, float | np.floating):
        value = float(str(value))  # A single-precision 0.1 stays 0.1.
        is_whole = value.is_integer() and abs(value) < 1e15
        return f"{value:.0f}" if is_whole else number_text(value, digits)
    # A lone surrogate, from a file in the wrong encoding, cannot be sent to the browser.
    return label_text(value).encode("utf-8", "replace").decode()


def short(text: str, most: int = 24) -> str:
    """On one line, and without the characters that XML forbids."""
    text = "".join(c for c in " ".join(text.split()) if unicodedata.category(c) not in ("Cc", "Cs"))
    text = text.replace("\ufffe", "").replace("\uffff", "")
    return text if len(text) <= most else text[: most - 1] + "…"


def distinct(labels: Iterable[str], most: int = 24) -> list[str]:
    """Shortened, but never to the same text: those that begin alike lose their middle instead."""
    whole = [short(label, 10_000) for label in labels]
    texts = [short(label, most) for label in whole]
    for end in range(most - 8, max(map(len, whole), default=0) + 4, 4):
        meanings: dict[str, set[str]] = {}
        for text, label in zip(texts, whole, strict=True):
            meanings.setdefault(text, set()).add(label)
        for at, label in enumerate(whole):
            if len(meanings[texts[at]]) > 1:
                texts[at] = label if len(label) <= end + 9 else f"{label[:8]}…{label[-end:]}"
    return texts
