import io
import zipfile

import pytest

from analysis.readers import read_intensities


@pytest.fixture
def write(tmp_path):
    """Put text or bytes in a file whose name says nothing of its format."""

    def write(content, name="felt.bin"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


@pytest.fixture
def read(write):
    def read(content, name="felt.bin", **options):
        return read_intensities(write(content, name), **{"warn": False} | options)

    return read


@pytest.fixture(scope="session")
def zipped():
    def zipped(files):
        with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in files.items():
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
        return buffer.getvalue()

    return zipped


@pytest.fixture(scope="session")
def workbook():
    """`workbook(Title=rows, ...)` is the content of an .xlsx file."""
    from openpyxl import Workbook

    def workbook(**sheets):
        book = Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
            sheet["XFD1"].number_format = "0.0"  # Thousands of empty columns are now declared.
        book.save(buffer := io.BytesIO())
        return buffer.getvalue()

    return workbook
