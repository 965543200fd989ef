"""CSV files as people and spreadsheets save them."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ..errors import MheError
from .text import read_text

MAX_MEGABYTES = 500
_DELIMITERS = ",;\t| "
_HEADER_WITHIN = 200  # lines
_MISSING = {"", "na", "n/a", "#n/a", "null", "none", "-"}
# A spreadsheet's #DIV/0! or #N/A in the first column is no comment.
_COMMENT = re.compile(r"\s*(//|#(?!N/A\b|[A-Z/0]+[!?]))")
_SI_UNIT = re.compile(r"\s*[\[(](s|m|rad|m/s|rad/s)[\])]$")


class Table:
    """The wanted columns of a file, as text, with the line of each row."""

    def __init__(self, path: Path, required: Sequence[str], optional: Sequence[str] = ()) -> None:
        self.path = path
        lines = read_text(path, MAX_MEGABYTES).split("\n")
        start, self._delimiter, header = self._find_header(lines, required)
        wanted = [name for name in (*required, *optional) if name in header]
        for name in wanted:
            if header.count(name) > 1:
                raise MheError(f"{path}, line {start}: the column {name} appears twice")
        # Such as "bearing (deg)": to skip it as an extra column would lose data in silence.
        absent = tuple(name for name in optional if name not in header)
        self.near_misses = [name for name in header if re.split(r"[\W_]", name)[0] in absent]
        self.lines: list[int] = []
        self.columns: dict[str, list[str]] = {name: [] for name in wanted}
        self._decimal_marks: dict[str, int] = {}
        places = [(self.columns[name], header.index(name)) for name in wanted]
        least = max(header.index(name) for name in required) + 1
        for line, cells in self._rows(lines, start):
            if len(cells) != len(header):
                if len(cells) < least or any(cell.strip() for cell in cells[len(header) :]):
                    text = f"{len(cells)} values under a header of {len(header)} columns"
                    raise MheError(f"{path}, line {line}: {text}")
                cells += [""] * (len(header) - len(cells))
            if cells[places[0][1]].strip().lower() == wanted[0] and _names(cells) == header:
                continue  # The header again, from files joined end to end.
            self.lines.append(line)
            for column, index in places:
                column.append(cells[index])

    def error(self, row: int, cause: str) -> MheError:
        return MheError(f"{self.path}, line {self.lines[row]}: {cause}")

    def numbers(self, name: str, *, may_be_empty: bool = False) -> np.ndarray:
        """An empty cell, if allowed, and a column that is not there are NaN."""
        if name not in self.columns:
            return np.full(len(self.lines), math.nan)
        values = []
        for row, cell in enumerate(self.columns[name]):
            try:
                values.append(float(cell))
            except ValueError:
                values.append(self._unusual_number(row, name, cell, may_be_empty))
        self._check_decimal_marks(name)
        return np.array(values, dtype=float)

    def _unusual_number(self, row: int, name: str, cell: str, may_be_empty: bool) -> float:
        text = cell.strip().replace("\u2212", "-")
        if text.lower() in _MISSING and may_be_empty:
            return math.nan
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            fault = f"is {cell.strip()[:40]!r}, not a number" if text else "is empty"
            raise self.error(row, f"{name} {fault}") from None
        if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
            self._decimal_marks.setdefault("doubtful", row)
        return value

    def _check_decimal_marks(self, name: str) -> None:
        """1,234 beside 1.5 may be a thousand."""
        row = self._decimal_marks.pop("doubtful", None)
        if row is not None and any("." in cell for cell in self.columns[name]):
            cell = self.columns[name][row].strip()
            raise self.error(row, f"{name} is {cell}, but other rows have a decimal point; use one")

    def _find_header(self, lines: list[str], required: Sequence[str]) -> tuple[int, str, list[str]]:
        best: tuple[int, int, list[str]] = (0, 0, [])
        numbered = list(enumerate(lines[:_HEADER_WITHIN], start=1))
        # A header may be commented out, as NumPy writes it; but a real one comes first.
        for number, line in sorted(numbered, key=lambda entry: entry[1].lstrip().startswith("#")):
            for delimiter in _DELIMITERS:
                try:
                    cells = next(csv.reader([line.lstrip("# ")], **_dialect(delimiter)), [])
                except csv.Error:
                    continue
                names = _names(cells)
                found = sum(name in names for name in required)
                if found == len(required):
                    return number, delimiter, names
                best = max(best, (found, -number, names))
        place = f", line {-best[1]}" if best[0] else ""
        seen = f"; it has {', '.join(best[2])[:200]}" if best[0] else ""
        raise MheError(f"{self.path}{place}: expected a header with {', '.join(required)}{seen}")

    def _rows(self, lines: list[str], start: int) -> Iterator[tuple[int, list[str]]]:
        body = ("\n" if _COMMENT.match(line) else line.strip(" ") + "\n" for line in lines[start:])
        reader = csv.reader(body, strict=False, **_dialect(self._delimiter))
        line = start + 1
        try:
            for cells in reader:
                if any(cell.strip() for cell in cells):
                    if "\n" in cells[-1] and start + reader.line_num >= len(lines):
                        raise csv.Error("a quote is never closed")
                    yield line, cells
                line = start + reader.line_num + 1
        except csv.Error as error:
            raise MheError(f"{self.path}, line {line}: {error}") from None


def _dialect(delimiter: str) -> dict:
    return {"delimiter": delimiter, "skipinitialspace": True}


def _names(cells: list[str]) -> list[str]:
    return [_SI_UNIT.sub("", cell.strip().lower()) for cell in cells]
