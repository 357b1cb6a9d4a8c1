import contextlib
import csv
import gzip
import io

import numpy as np
import openpyxl
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from quietcell.files import formats
from quietcell.files.csv_out import write_csv
from quietcell.model.coordinates import require_lon_lat
from quietcell.readers.points import read_points
from quietcell.readers.solids import read_solids
from quietcell_tracer import InputError
from tests.platform.readers.seeded import damaged, edits, seeded

CLEAN = "id,x,y,z\n007,1234.5,-2.25,1.5\nSüd,0,4,10\n"
POINTS = (["007", "Süd"], [[1234.5, -2.25, 1.5], [0, 4, 10]])


@pytest.fixture
def file(tmp_path):
    def write(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


def points(path):
    ids, positions = read_points(path)
    return ids, positions.tolist()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        gzip.compress(CLEAN.encode()),
        CLEAN.replace(",", "\t").encode("utf-16"),
        "id;x;y;z\r\n007;1.234,5;-2,25;1,5\r\nSüd;0;4;10\r\n".encode("cp1252"),
        'id,x,y,z\n007,"1,234.5",−2.25,1.5 m\nSüd,0,4,1e1',
        "sep=;\nid;x;y;z\n007;1 234,5;-2,25;1,5\nSüd;0;4;10\n",
        "Survey, March\n\nZ (m), ID ,X,Y,note\n,,,,\n1.5,007,1234.5,-2.25,a\n\n10,Süd,0,4\n",
        "id,x,y,z,\n,m,m,m,\n007,1234.5,-2.25,1.5,\n# second day\nSüd,0,4,10,\n",
    ],
)
def test_tables_as_saved_give_the_same_points(file, content):
    assert points(file(content)) == POINTS


def test_a_workbook_is_searched_for_the_sheet_with_the_columns(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Points")
    for row in (["A title"], [], list("IXYZ"), ["007", 1234.5, -2.25, "1,5"], ["Süd", 0, 4, 10]):
        sheet.append(row)
    sheet["A3"] = "ID"
    book.save(path := tmp_path / "a.xlsx")
    assert points(path) == POINTS
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(InputError, match="cut off"):
        read_points(path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('id,x,y,z\na,"1,234",2,3\n', "line 2: x '1,234' may have a decimal or a thousands mark"),
        ("id,x,y,z\na,1,5,2,5,3\n", "line 2: 6 cells under 4 column names"),
        ("id,x,y,z\n\na,1,2,nan\n", "line 3: z 'nan' is not a number"),
        ("id,x,y,z\na,1,2\n", "line 2: z is empty"),
        ("id,x,y,z\na,1_0,2,3\n", "x '1_0' is not a number"),
        ("id,x,y,z\na,1,2,-3\n", "z '-3' must be between"),
        ("id,x,y,z\n,m,m,MHz\na,1,2,3\n", "z '3' is in 'MHz', which cannot give m"),
        ('id,x,y,z\n"a,1,2,3\nb,1,2,3\n', "line 2: a quote is not closed"),
        ("id,x,y,z,X\na,1,2,3,4\n", "two columns are named"),
        ("id,x,y,altitude\na,1,2,3\n", "no column 'height_m'.*'id, x, y, altitude'"),
        ("id,x,y,z\n", "no rows"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "encrypted, or not a workbook"),
    ],
)
def test_what_cannot_be_read_for_certain_is_refused_with_its_cause(file, content, cause):
    with pytest.raises(InputError, match=cause):
        read_points(file(content))


def test_the_rest_of_the_table_settles_a_doubtful_mark(file, caplog):
    assert points(file("id;x;y;z\na;1.234;2;1,5\n"))[1] == [[1234, 2, 1.5]]
    assert "'1.234' is read as 1234" in caplog.text
    assert points(file("id;x;y;z\na;1.234;2;1.5\n"))[1] == [[1.234, 2, 1.5]]
    assert points(file("id;x;y;z\na;1,234;2;1\n"))[1] == [[1.234, 2, 1]]


def test_too_many_rows_are_refused(file, monkeypatch):
    monkeypatch.setattr(formats, "MAX_ROWS", 10)
    with pytest.raises(InputError, match="more rows than the limit"):
        read_points(file("id,x,y,z\n" + "a,1,2,3\n" * 200))


_METRES = st.floats(0, 9999).map(lambda value: round(value, 4))
_IDS = st.text('ab,;"|\t\né7', min_size=1, max_size=6).map(lambda text: f"p{text}q")


@seeded
@given(
    rows=st.lists(st.tuples(_IDS, _METRES, _METRES, _METRES), min_size=1, max_size=5),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|.", ",,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    title=st.sampled_from(["", "Points; 2nd survey, final\r\n\r\n"]),
)
def test_what_the_csv_module_writes_is_read_back(file, rows, marks, encoding, title):
    stream = io.StringIO()
    cells = [
        [row[0], *(f"{value:.4f}".replace(".", marks[1]) for value in row[1:])] for row in rows
    ]
    csv.writer(stream, delimiter=marks[0]).writerows([["id", "x", "y", "z"], *cells])
    read = points(file((title + stream.getvalue()).encode(encoding)))
    assert read == ([row[0] for row in rows], [list(row[1:]) for row in rows])


@seeded
@given(edits())
def test_damage_gives_finite_points_or_a_message(file, changes):
    with contextlib.suppress(InputError):
        assert np.isfinite(read_points(file(damaged(CLEAN.encode(), changes)))[1]).all()


SOLIDS = 'WKT;Height;min_height_m;Material\n"POLYGON ((0 0, 4 0, 4 3, 0 3, 0 0))";12,5;;Brick\n'


def test_solids_are_read_and_a_crossed_outline_is_repaired(file, caplog):
    crossed = "POLYGON ((0 0, 2 2, 2 0, 0 2, 0 0));5;2;\n"
    box, bow_tie = read_solids(file(SOLIDS + crossed))
    assert box.footprint.equals(shapely.box(0, 0, 4, 3))
    assert (box.top_m, box.base_m, box.material) == (12.5, 0, "brick")
    assert (bow_tie.footprint.area, bow_tie.base_m, bow_tie.material) == (2, 2, "concrete")
    assert "line 3: the outline is repaired" in caplog.text


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("POINT (0 0);5;;", "not a POLYGON"),
        ("POLYGON ((0 0, 1 1;5;;", "not valid WKT"),
        ("POLYGON ((0 0, 1 1, 2 2, 0 0));5;;", "no area"),
        ("POLYGON ((0 0, 1 0, 1 1, 0 0));5;6;", "above the base"),
        ("POLYGON ((0 0, 1 0, 1 1, 0 0));5;;straw", "not one of concrete"),
    ],
)
def test_a_bad_solid_is_named_by_its_line(file, row, cause):
    with pytest.raises(InputError, match=f"line 3.*{cause}"):
        read_solids(file(SOLIDS + row))


@seeded
@given(edits())
def test_damage_gives_valid_solids_or_a_message(file, changes):
    with contextlib.suppress(InputError):
        solids = read_solids(file(damaged(SOLIDS.encode(), changes)))
        assert all(solid.footprint.is_valid and solid.top_m > solid.base_m for solid in solids)


def test_swapped_coordinates_are_noticed():
    helsinki = (24.93, 60.16, 24.96, 60.18)
    require_lon_lat(24.94, 60.17, what="here", near=helsinki)
    require_lon_lat(13.4, 52.5, what="elsewhere", near=helsinki)
    with pytest.raises(InputError, match="look swapped"):
        require_lon_lat(60.17, 24.94, what="here", near=helsinki)
    with pytest.raises(InputError, match="look swapped"):
        require_lon_lat(-33.87, 151.2, what="Sydney")
    with pytest.raises(InputError, match="is not a longitude"):
        require_lon_lat(385_000, 6_672_000, what="metres")


def test_written_text_never_starts_a_formula():
    stream = io.StringIO()
    write_csv(stream, ["=name"], [["=1+1"], [" @a"], ["-3.5"], [-2], ["a\r=1"]])
    cells = [row[0] for row in csv.reader(io.StringIO(stream.getvalue()))]
    assert cells == ["'=name", "'=1+1", "' @a", "-3.5", "-2", "a\n=1"]
