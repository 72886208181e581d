"""Cells from formats that know their types, as the text that the other readers would give."""

from datetime import date, datetime, time, timedelta

# Put before a number that the file stored as a number, so that its point is known to be a point.
EXACT = "\ue000"


def as_text(value: object) -> str:
    match value:
        case None:
            return ""
        case bool():
            return str(value)
        case int() | float():
            return EXACT + repr(value).removesuffix(".0")
        case datetime():
            return (value + timedelta(milliseconds=1)).isoformat(timespec="seconds")
        case date() | time():
            return value.isoformat()
        case _:
            return str(value)
