"""CSV files as people and spreadsheets save them."""

from __future__ import annotations

import csv
import logging
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ..errors import MheError
from .text import read_text
from .units import ALL_UNITS, UNITS, unit_in

MAX_MEGABYTES = 500
_DELIMITERS = ",;\t| "
_HEADER_WITHIN = 200  # lines
_MISSING = {"", "na", "n/a", "#n/a", "null", "none", "-"}
# A spreadsheet's #DIV/0! or #N/A in the first column is no comment.
_COMMENT = re.compile(r"\s*(//|#(?!N/A\b|[A-Z/0]+[!?]))")
_WITH_UNIT = re.compile(r"(.*?)\s*[\[(](.*)[\])]")
_SI_UNITS = ("s", "m", "rad", "m/s", "rad/s")
_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|summe|gesamt|average|mean|count)\s*:?", re.I)
_THOUSAND = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[-+]?\d{1,3}([\s.,']\d{3})+([.,]\d+)?")
_LIKE_AN_ID = re.compile(
    r"(.*[\W_])?(ids?|name|label|index|number|no\.?|nr\.?|#)"
    r"|(tag|marker|landmark|beacon|anchor|reflector|(bar)?code|point)(id)?"
)
_LOG = logging.getLogger("mhe_ros")

_Row = tuple[int, list[str]]  # line, cells


class Table:
    """The wanted columns of a file, as text, with the line of each row.

    Units may follow the columns' names, or fill a row below them. Totals at the end are left out.
    """

    def __init__(self, path: Path, required: Sequence[str], optional: Sequence[str] = ()) -> None:
        self.path = path
        lines = read_text(path, MAX_MEGABYTES).split("\n")
        start, self._delimiter, titles = self._find_header(lines, required, optional)
        self._header = header = _names(titles)
        wanted = [name for name in (*required, *optional) if name in header]
        for name in wanted:
            if header.count(name) > 1:
                raise MheError(f"{path}, line {start}: the column {name} appears twice")
        # Such as "bearing (gon)": to skip it as an extra column would lose data in silence.
        absent = tuple(name for name in optional if name not in header)
        self.near_misses = [name for name in header if re.split(r"[\W_]", name)[0] in absent]
        self.lines: list[int] = []
        self.columns: dict[str, list[str]] = {name: [] for name in wanted}
        self._scales: dict[str, float] = {}
        self._note_units(start, [_split_unit(title)[1] for title in titles])
        places = [(self.columns[name], header.index(name)) for name in wanted]
        least = max(header.index(name) for name in required) + 1
        for line, cells in self._without_totals(self._rows(lines, start)):
            if not self.lines and self._are_units(cells):
                self._note_units(line, cells)
                continue
            if len(cells) != len(header):
                if len(cells) < least or any(cell.strip() for cell in cells[len(header) :]):
                    values = f"{len(cells)} value{'s' * (len(cells) > 1)}"
                    text = f"{values} under a header of {len(header)} columns"
                    raise MheError(f"{path}, line {line}: {text}")
                cells += [""] * (len(header) - len(cells))
            if wanted[0] in cells[places[0][1]].lower() and _names(cells) == header:
                continue  # The header again, from files joined end to end.
            self.lines.append(line)
            for column, index in places:
                column.append(cells[index])

    def error(self, row: int, cause: str) -> MheError:
        return MheError(f"{self.path}, line {self.lines[row]}: {cause}")

    def ids(self) -> list[str]:
        """Empty, if there is no such column; but ids under another title must not get lost."""
        if "id" in self.columns:
            return self.columns["id"]
        for name in filter(_LIKE_AN_ID.fullmatch, self._header):
            advice = f"if the column {name} holds the ids, call it id; if not, remove it"
            raise MheError(f"{self.path}: there is no column id; {advice}")
        return [""] * len(self.lines)

    def numbers(self, name: str, *, may_be_empty: bool = False) -> np.ndarray:
        """In SI units. An empty cell, if allowed, and a column that is not there are NaN."""
        if name not in self.columns:
            return np.full(len(self.lines), math.nan)
        values = []
        for row, cell in enumerate(self.columns[name]):
            try:
                values.append(float(cell))
            except ValueError:
                values.append(self._unusual_number(row, name, cell, may_be_empty))
        self._check_decimal_marks(name)
        return np.array(values, dtype=float) * self._scales.get(name, 1.0)

    def _are_units(self, cells: list[str]) -> bool:
        units = [unit_in(c) for name, c in zip(self._header, cells, strict=False) if name in UNITS]
        if ALL_UNITS.intersection(units):
            return not re.search(r"\d(?!/s)", "".join(units))
        return all(re.fullmatch("-*", unit_in(cell)) for cell in cells)  # a rule under the header

    def _note_units(self, line: int, cells: list[str]) -> None:
        for name, unit in zip(self._header, map(unit_in, cells), strict=False):
            if name in self.columns and name in UNITS and unit.strip("-") not in _MISSING:
                if unit not in UNITS[name]:
                    cause = f"{name} is in {unit}; allowed: {', '.join(UNITS[name])}"
                    raise MheError(f"{self.path}, line {line}: {cause}")
                self._scales[name] = UNITS[name][unit]

    def _without_totals(self, rows: Iterator[_Row]) -> Iterator[_Row]:
        labels = {0, self._header.index("id") if "id" in self._header else 0}
        totals: list[_Row] = []
        for line, cells in rows:
            if any(_SUMMARY.fullmatch(cells[k].strip()) for k in labels if k < len(cells)):
                totals.append((line, cells))
                continue
            yield from totals  # They were not at the end after all.
            totals.clear()
            yield line, cells
        for line, _ in totals:
            _LOG.warning("%s, line %d: left out, since it sums up the rows above.", self.path, line)

    def _unusual_number(self, row: int, name: str, cell: str, may_be_empty: bool) -> float:
        text = cell.strip().replace("\u2212", "-")
        if text.lower() in _MISSING and may_be_empty:
            return math.nan
        try:
            return float(text.replace(",", "."))
        except ValueError:
            fault = f"is {cell.strip()[:40]!r}, not a number" if text else "is empty"
            if _GROUPED.fullmatch(text):
                fault += "; save it without thousands separators"
            raise self.error(row, f"{name} {fault}") from None

    def _check_decimal_marks(self, name: str) -> None:
        """1,234 may be a thousand: beside 1.5, and if all the rest are whole, such as 850."""
        cells = [cell.strip() for cell in self.columns[name]]
        doubtful = [row for row, cell in enumerate(cells) if _THOUSAND.fullmatch(cell)]
        if not doubtful:
            return
        with_comma = [row for row in doubtful if "," in cells[row]]
        if with_comma and any("." in cell for cell in cells):
            cause = f"{name} is {cells[with_comma[0]]}, but other rows have a decimal point"
            raise self.error(with_comma[0], f"{cause}; use one")
        rest = [cell.lstrip("+-") for cell in cells if cell and not _THOUSAND.fullmatch(cell)]
        if all(map(str.isdecimal, rest)) and any(len(cell) == 3 for cell in rest):
            cause = f"taking {cells[doubtful[0]]} as a decimal, not as thousands"
            _LOG.warning("%s; if it is thousands, drop the mark.", self.error(doubtful[0], cause))

    def _find_header(
        self, lines: list[str], required: Sequence[str], optional: Sequence[str]
    ) -> tuple[int, str, list[str]]:
        """Its line, its delimiter and its cells."""
        without_ids = None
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
                    if "id" in names or "id" not in optional:
                        return number, delimiter, cells
                    without_ids = without_ids or (number, delimiter, cells)  # It may be a title.
                best = max(best, (found + ("id" in names), -number, names))
        if without_ids:
            return without_ids
        place = f", line {-best[1]}" if best[0] else ""
        seen = f"; it has {', '.join(best[2])[:200]}" if best[0] else ""
        raise MheError(f"{self.path}{place}: expected a header with {', '.join(required)}{seen}")

    def _rows(self, lines: list[str], start: int) -> Iterator[_Row]:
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
    """Without their units. Beside `x`, `x (mm)` is just another column."""
    titles = [_split_unit(cell) for cell in cells]
    plain = {name for name, unit in titles if not unit or unit in _SI_UNITS}
    return [
        f"{name} ({unit})" if name in plain and unit and unit not in _SI_UNITS else name
        for name, unit in titles
    ]


def _split_unit(title: str) -> tuple[str, str]:
    title = title.strip().lower()
    match = _WITH_UNIT.fullmatch(title)
    return (match[1], match[2]) if match and match[2] in ALL_UNITS else (title, "")
