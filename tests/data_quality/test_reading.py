import pytest

from salmo.data_quality.inspection import read_file
from salmo.data_quality.options import ReadingOptions

CLEAN = (
    "catchment,unit,year,redds,surveyed_fraction\nAllier,Poutès,2000,1234,0.25\nAllier,Bas,2001,,\n"
)


def read(content, name="file.csv", **options):
    content = content.encode() if isinstance(content, str) else content
    return read_file(name, content, ReadingOptions(**options))


def rows(content, **options):
    inspection = read(content, **options)
    assert inspection.accepted, inspection.problems
    return inspection.tables[0].frame.drop("source_line").rows()


@pytest.mark.parametrize(
    "saved",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " | "),
        CLEAN.replace(",", ";").replace("0.25", "0,25").replace("1234", "1.234"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace("1234", '"1,234"'),
        CLEAN.replace("1234", "1\u202f234"),
        CLEAN.replace("1234", "1234.0"),
        CLEAN.replace("0.25", "25%"),
        CLEAN.replace("0.25", "25").replace("surveyed_fraction", "Surveyed (%)"),
        CLEAN.replace(",,", ",NA,-"),
        CLEAN.replace("è", "e\u0300"),
        CLEAN.replace("catchment,unit,year", " River ,UNIT,Year"),
        "Redd survey, by year\n# draft\n\n" + CLEAN + ",,,,\n\n",
    ],
)
def test_ways_of_saving_give_the_same_rows(saved):
    assert rows(saved) == rows(CLEAN)


def test_an_empty_cell_is_unknown():
    assert rows(CLEAN)[1] == ("Allier", "Bas", 2001, None, None, None)


def test_a_unit_in_the_header_is_converted():
    assert rows("river,Wetted area (ha)\nBush,84.55\n")[0][3] == 845500


def test_an_unknown_unit_is_refused():
    assert not read("river,latitude,Wetted area (acres)\nBush,55,84\n").accepted


@pytest.mark.parametrize(("decimal", "area"), [(".", 1234), (",", 1.234)])
def test_an_ambiguous_number_needs_the_setting(decimal, area):
    text = "catchment;wetted_area_m2\nBush;1,234\n"
    (problem,) = read(text).problems
    assert (problem.line, problem.column) == (2, "wetted_area_m2")
    assert "decimal =" in problem.message
    assert rows(text, decimal=decimal)[0][3] == area


def test_an_assumed_code_page_is_pointed_out_and_can_be_set():
    (problem,) = read(CLEAN.encode("cp850")).problems
    assert problem.severity == "warning"
    assert "encoding" in problem.message
    assert rows(CLEAN.encode("cp850"), encoding="cp850") == rows(CLEAN)
