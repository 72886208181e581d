"""One table, saved in each of the ways that people save them."""

import csv
import io
from datetime import datetime

import openpyxl
import polars as pl


def as_text(header, rows, separator, decimal, grouping, missing, dates, encoding, title, shout):
    def cell(value):
        if value is None:
            return missing
        if isinstance(value, datetime):
            return value.strftime(dates)
        if isinstance(value, int | float):
            marks = {",": grouping, ".": decimal}
            return f"{value:,}".translate(str.maketrans(marks))
        return f" {value} " if shout else value

    text = io.StringIO()
    text.write("Field data\r\n\r\n" * title)
    writer = csv.writer(text, delimiter=separator)
    writer.writerow(name.upper().replace("_", " ") if shout else name for name in header)
    writer.writerows(map(cell, row) for row in rows)
    return text.getvalue().encode(encoding)


def as_workbook(sheets, adjust=None):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if adjust:
        adjust(book)
    book.save(content)
    return content.getvalue()


def as_parquet(header, rows):
    content = io.BytesIO()
    pl.DataFrame(rows, header, orient="row", infer_schema_length=None).write_parquet(content)
    return content.getvalue()
