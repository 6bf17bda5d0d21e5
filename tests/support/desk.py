"""A folder in which a test writes a user's files, and reads them as a case."""

import openpyxl
import pytest

from validator.errors import InputError
from validator.inputs.cases import load_case
from validator.inputs.settings import parse_settings

#: Three obligors in three sectors, not in the sectors' sorted order.
BOOK = """\
id,ead,pd,lgd,rho,sector
007,1250000.5,0.025,0.45,0.2,Mining
A2,300000,0.007,0.4,0.15,Banks
A3,45000,0.0025,0.6,0.12,Real Estate
"""


class Desk:
    def __init__(self, folder):
        self.folder = folder

    def write(self, content, name="book.csv"):
        (self.folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    def workbook(self, sheets, name="book.xlsx", formats=()):
        """`formats` are pairs of a cell of the first sheet and its number format."""
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        for cell, form in formats:
            book.worksheets[0][cell].number_format = form
        book.save(self.folder / name)
        return name

    def load(self, content=None, **keys):
        if content is not None:
            keys["portfolio"] = self.write(content)
        return load_case(parse_settings(keys), self.folder)

    def book(self, content=None, **keys):
        return self.load(content, **keys).case.portfolio

    def warnings(self, content=None, **keys):
        return "\n".join(self.load(content, **keys).reading["warnings"])

    def refusal(self, content=None, **keys):
        with pytest.raises(InputError) as caught:
            self.load(content, **keys)
        return str(caught.value)
