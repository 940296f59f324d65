"""Users' names, made short enough for a figure."""

import unicodedata
from collections.abc import Iterable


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
        texts = [
            text
            if len(meanings[text]) == 1
            else label
            if len(label) <= end + 9
            else f"{label[:8]}…{label[-end:]}"
            for text, label in zip(texts, whole, strict=True)
        ]
    return texts
