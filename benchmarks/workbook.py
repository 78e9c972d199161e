"""Amur's workbook by the project's own writer and by XlsxWriter, against a process that only reads Amur.

It needs NEARLINE_REAL_DATA and a Unix. An output folder of Amur, as its argument, saves running the study.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import xlsxwriter
from processes import AMUR_FILES, READ_ONLY

import nearline
from nearline.report import workbook, xlsx
from nearline.report.wording import Wording


def with_xlsxwriter(sheets, path):
    """Its quickest way: typed calls, no formats and no print set-up."""
    with xlsxwriter.Workbook(path) as book:
        for sheet in sheets:
            page = book.add_worksheet(sheet.name)
            for across, column in enumerate(sheet.columns):
                for down, cell in enumerate([column.header, *column.cells]):
                    if isinstance(cell, str):
                        page.write_string(down, across, cell)
                    elif cell is not None and cell == cell:
                        page.write_number(down, across, cell)


def processor_seconds(write, sheets, path):
    start = time.process_time()
    write(sheets, path)
    return time.process_time() - start


def reading_seconds(real):
    files = [real / name for name in AMUR_FILES]
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run([sys.executable, "-c", READ_ONLY, *files], check=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def main():
    if "NEARLINE_REAL_DATA" not in os.environ:
        print("Skipped: NEARLINE_REAL_DATA is not set")
        return
    real = Path(os.environ["NEARLINE_REAL_DATA"])
    if sys.argv[1:]:
        result = nearline.load_result(sys.argv[1])
    else:
        result = nearline.run(nearline.load_study(real / "amur/study.toml"))
    sheets = workbook.sheets(result._findings, Wording())
    reading = min(reading_seconds(real) for _ in range(3))
    cells = sum(len(column.cells) for sheet in sheets for column in sheet.columns)
    print(f"{cells} cells. Reading: {reading:.2f} s of processor time")
    with tempfile.TemporaryDirectory() as scratch:
        for name, write in (("Nearline", xlsx.write_xlsx), ("XlsxWriter", with_xlsxwriter)):
            seconds = min(processor_seconds(write, sheets, Path(scratch) / "book.xlsx") for _ in range(2))
            print(f"{name}: {seconds:.2f} s, {seconds / reading:.1f} times the reading")


if __name__ == "__main__":
    main()
