"""The first sheet of an Excel workbook, as CSV text."""

from __future__ import annotations

import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from persuasion_solvers.errors import InputError, LimitError

from ..entries import Entry, brief
from .text_files import read_bytes

if TYPE_CHECKING:
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

SUFFIXES = (".xlsx", ".xlsm")
MARKUP = 10  # about how many times as large a sheet's XML is as its CSV


def sheet_as_csv(path: Path, most: int) -> str:
    """The first visible sheet that is not empty, as CSV text of at most `most` bytes.

    Each row is one line, so that a message's line is the sheet's row.
    """
    try:
        import openpyxl  # noqa: F401
    except ImportError:
        raise InputError(f"{path}: reading a workbook needs openpyxl; pip install openpyxl, or save as CSV") from None
    data = read_bytes(path, most)
    try:
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns of the styles that it drops.
            text, sheets = _read(path, data, most)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets the errors of zipfile and the XML parser through.
        raise InputError(f"{path}: not a valid workbook ({error}); save it as .xlsx or CSV") from None
    if len(sheets) > 1:
        Entry(None, file=str(path)).warn(f"only the first of {len(sheets)} sheets, {brief(sheets[0])}, was read")
    return text


def _read(path: Path, data: bytes, most: int) -> tuple[str, list[str]]:
    """The text, and the names of the visible sheets that are not empty."""
    from openpyxl import load_workbook

    too_large = LimitError(f"{path}: unpacked, it is past the limit of {most // 10**6} MB; pass the data from Python")
    if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MARKUP * most:
        raise too_large
    with (
        closing(load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as values,
        closing(load_workbook(io.BytesIO(data), read_only=True)) as formulas,
    ):
        for sheet in (*values.worksheets, *formulas.worksheets):
            sheet.reset_dimensions()  # Some programs state them wrongly.
        sheets = [tab.title for tab in formulas.worksheets if tab.sheet_state == "visible" and _is_filled(tab)]
        writer = csv.writer(text := io.StringIO(), lineterminator="\n")
        for row in _rows(path, values[sheets[0]], formulas[sheets[0]]) if sheets else ():
            writer.writerow(row)
            if text.tell() > most:
                raise too_large
    return text.getvalue(), sheets


def _is_filled(sheet: ReadOnlyWorksheet) -> bool:
    return any(cell is not None for row in sheet.values for cell in row)


def _rows(path: Path, values: ReadOnlyWorksheet, formulas: ReadOnlyWorksheet) -> Iterator[list[str]]:
    for row, written in zip(values.rows, formulas.rows):
        for cell, formula in zip(row, written):
            if formula.data_type == "f" and cell.value is None and cell.data_type == "n":
                raise InputError(
                    f"{path}: the formula in {formula.coordinate} has no saved value; "
                    "open the workbook in a spreadsheet program, and save it"
                )
        yield [_text(cell.value) for cell in row]


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"  # Spreadsheets show no more, so their 0.1 + 0.2 is 0.3.
    return "" if value is None else str(value).replace("\xa0", " ").replace("\r", "").replace("\n", " ")
