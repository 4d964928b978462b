"""Status sheets and tables, written as CSV or as workbooks."""

import csv
from datetime import date

import openpyxl

HEADER = ["Description", "P/N", "S/N", "Life Limit (cycles)", "TSN", "CSN", "Cycles Remaining"]
STACK = [
    ["Fan Disc", "F-1", "00410", 30000, 27300, 18200, 11800],
    ["HPC Stage 3 Disc", "C-3", "00413", 20000, 11100, 7400, 11700],
    ["HPC Rear Seal", "C-9", "00414", 20000, 27300, 18200, 1800],
    ["HPT Disk", "T-1", "00415", 20000, 11100, 7400, 12600],
    ["HPT Rear Shaft", "T-2", "00416", 17600, 26025, 17350, 250],
]


def write_csv(path, rows, delimiter=",", encoding="utf-8"):
    with path.open("w", newline="", encoding=encoding) as file:
        csv.writer(file, delimiter=delimiter).writerows(rows)
    return path


def write_workbook(path, sheets, merges=(), formats=None):
    """`sheets` are rows by name. The `merges`, and the `formats` by cell, are of the first."""
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for cells in merges:
        workbook.worksheets[0].merge_cells(cells)
    for cell, number_format in (formats or {}).items():
        workbook.worksheets[0][cell].number_format = number_format
    workbook.save(path)
    return path


def status_sheet(folder, flown=0, day=date(2024, 3, 15), engine="E1", changed=None):
    """The stack after this many more cycles. `changed` are rows that take the place of those of their names."""
    rows = [[*row[:5], row[5] + flown, row[6] - flown] for row in STACK]
    rows = [next((it for it in changed or () if it[0] == row[0]), row) for row in rows]
    title = ["ESN", engine, "Status date", day, "Engine CSN", 18200 + flown]
    return write_csv(folder / f"{engine}-{day}.csv", [title, HEADER, *rows])
