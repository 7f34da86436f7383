"""Numbers as people and programs spell them."""

import contextlib
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxfield._checks import require_choice
from jaxfield._meaning.blanks import DUMMIES
from jaxfield.io._text.lines import COMMENT

_BLANKS = {"", "*", "-", "--", "?", "na", "n/a", "#n/a", "nan", "null", "none", "nodata"}
_BLANKS |= {"#div/0!", "#value!", "#ref!", "#num!", "#name?"}
_EXPONENT = r"(?:[eEdD][+-]?\d+)?"


def _spelling(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}([{group} '’])\d{{3}}(?:\1\d{{3}})*|\d+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}")


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}


def parse_number(text: str, decimal: str = ".") -> float | None:
    """A number, read as the readers of files and the commands read it.

    Args:
        text: Such as `"-1.5e3"`, Fortran's `"1.5D3"`, or `"1,500.0"` with grouped thousands.
        decimal: The decimal mark, `"."` or `","`.

    Returns:
        The number, or `None` for any other text. `"nan"` and `"inf"` count as text.

    >>> parse_number("1.234,5", decimal=","), parse_number("dem.csv")
    (1234.5, None)
    """
    require_choice("decimal", decimal, _SPELLINGS)
    if not _SPELLINGS[decimal].fullmatch(cell := text.strip()):
        return None
    plain = re.sub(rf"[^\d{decimal}eEdD+-]", "", cell).replace(",", ".")
    return float(plain.lower().replace("d", "e"))


def parse_word(word: str) -> float | None:
    """A number that stands alone: a single comma in it is a decimal one. Blanks are NaN."""
    if word.lower() in _BLANKS:
        return np.nan
    return parse_number(word.rstrip(","), "," if re.fullmatch(r"[^.,]*,\d[^.,]*", word) else ".")


def words_of(row: str) -> list[str]:
    """The cells of one row. Commas part them, unless spaces or semicolons do."""
    row = row.strip(" \t,;")
    has_decimal_commas = ";" in row or re.search(r"\d\s+[-*\d]", row) is not None
    return re.findall(r"[^\s,;]+", row.replace(",", ".") if has_decimal_commas else row)


def numbers_in(text: str) -> list[float]:
    """Those among any other words, with either decimal mark."""
    words = re.findall(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?", text)
    return [value for word in words if (value := parse_number(word.replace(",", "."))) is not None]


def looks_numeric(cell: str) -> bool:
    return any(spelling.fullmatch(cell) for spelling in _SPELLINGS.values())


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that the cells prove, or `None` where all are like `1,234`."""
    votes, commas = {".": 0, ",": 0}, False
    for cell in cells:
        readings = [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(cell)]
        if len(readings) == 1:
            votes[readings[0]] += 1
        commas |= len(readings) == 2 and "," in cell
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    return None if commas else "."


def without_dummies(values: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.where(np.isin(values, DUMMIES) | ~(abs(values) < 9.9e29), np.nan, values)


def parse_column(cells: Sequence[str], decimal: str) -> NDArray[Any]:
    """Floats, with NaN for blanks and dummies. Any other text stays as it is, among objects."""
    joined = "\n" + "\n".join(cells) + "\n"
    if re.search(r"\n0\d+\n", joined) and not re.search(r"[^\d\n]", joined):
        return np.array(cells, dtype=object)  # labels such as 007
    if decimal == "." and "_" not in joined:
        try:
            return without_dummies(np.array(cells, dtype=float))
        except ValueError:
            pass
    parsed = [np.nan if cell.lower() in _BLANKS else parse_number(cell, decimal) for cell in cells]
    is_text = np.array([value is None for value in parsed])
    values = without_dummies(np.array(parsed, dtype=float))
    if not is_text.any():
        return values
    text = np.array(cells, dtype=object)
    return text if is_text.mean() > 0.5 else np.where(is_text, text, values.astype(object))


def parse_block(lines: Sequence[str], count: int) -> NDArray[np.float64]:
    """Exactly this many numbers, in rows of any length, with either decimal mark."""
    text = " ".join(line for line in lines if not COMMENT.match(line))
    cells = text.replace(";", " ").split()
    commas_delimit = "," in text and (
        len(cells) != count or any(c.endswith(",") for c in cells[:9])
    )
    cells = text.replace(",", " ").split() if commas_delimit else cells
    if len(cells) != count:
        raise ValueError(
            f"It holds {len(cells):,} values where its header promises {count:,}. "
            "Is it cut short, or the header wrong?"
        )
    if "_" not in text:
        with contextlib.suppress(ValueError):
            return np.array(cells, dtype=float)
    decimal = "," if "," in text and "." not in text else "."
    values = [np.nan if cell.lower() in _BLANKS else parse_number(cell, decimal) for cell in cells]
    if None in values:
        raise ValueError(f"It holds {cells[values.index(None)]!r} where a number belongs. Mend it.")
    return np.array(values, float)
