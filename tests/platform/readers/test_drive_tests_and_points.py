import pytest

from quietcell.files.tables import Column, table_of
from quietcell.readers.measurements import read_drive_test
from quietcell.readers.points import read_point_list, read_points
from quietcell_tracer import InputError

LEVELS = [-70 - 3 * step for step in range(20)]


@pytest.fixture
def drive(tmp_path):
    def of(header, cells, more=(), **options):
        lines = [f"GPS Lat,GPS Long,{header}"]
        lines += [f"48.4{n:02},9.2{n:02},{cells(level)}" for n, level in enumerate(LEVELS)]
        (tmp_path / "log.csv").write_text("\n".join([*lines, *more]))
        return read_drive_test(tmp_path / "log.csv", near=None, **options)

    return of


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("level,asu,dbm", lambda dbm: f"{dbm % 5},{dbm + 140},{dbm}"),
        ("RSRP,Strength [dBm]", lambda dbm: f"{dbm + 140},{dbm}"),
        ("rsrp,ss_rsrp", lambda dbm: f"2147483647,{dbm}"),
        ("RSSI,N1 RSRP,All-Serving Cell RSRP (dBm)[1]", lambda dbm: f"{dbm + 25},{dbm - 6},{dbm}"),
        ("Tx power (dBm),Signal", lambda dbm: f"-20,{dbm} dBm"),
        ("level,value", lambda dbm: f"{dbm % 5},{dbm}"),
        ("level,dbm", lambda dbm: f"{-11 - dbm % 5},{dbm}"),
        ("servingrsrp", str),
        ("Rx power (dBW)", lambda dbm: dbm - 30),
    ],
)
def test_the_column_that_holds_received_levels_is_used(drive, header, cells):
    assert drive(header, cells)[0].level_dbm.tolist() == LEVELS


def test_bars_alone_are_refused(drive):
    with pytest.raises(InputError, match="holds 0 to 4, which are no received levels"):
        drive("level", lambda dbm: dbm % 5)


@pytest.mark.parametrize(
    "mark", [-200, -999, -32768, -160, -150, -1, 0, 99, 255, "no service", "", "<-140"]
)
def test_marks_for_no_signal_are_counted_and_not_fitted(drive, mark):
    rows, reading = drive("PCI,RSRP", lambda dbm: f"7,{dbm}", [f"48.5,9.3,0,{mark}"] * 30)
    assert rows.level_dbm.tolist() == LEVELS and rows.left_out["incomplete"] == 30
    assert reading.left_out[0].rows == tuple(range(22, 52))


def test_a_weak_level_that_the_log_leads_up_to_is_kept(drive):
    weak = [-133, -139, -144, -144, -144, -150]
    rows, _ = drive("RSRP", str, [f"48.5,9.3,{dbm}" for dbm in weak] + ["0,0,-80"])
    assert rows.level_dbm.tolist() == LEVELS + weak


def test_the_floor_of_a_scale_is_no_level(drive):
    rows, _ = drive("RSRP", lambda dbm: dbm + 20, ["48.5,9.3,-140"] * 9)
    assert rows.level_dbm.min() == -107 and rows.left_out["incomplete"] == 9


@pytest.mark.parametrize(("rows", "warns"), [(2, False), (9, True)])
def test_a_heap_just_below_the_other_levels_is_kept_and_named(drive, rows, warns):
    read, reading = drive("RSRP", str, ["48.5,9.3,-140"] * rows)
    assert read.level_dbm.tolist() == LEVELS + [-140] * rows
    assert any("9 rows hold -140 dBm" in warning for warning in reading.warnings) == warns


def test_a_resumed_log_may_reorder_its_columns(drive):
    more = ["GPS Lat,GPS Long,RSRP", "48.5,9.3,-60", "RSRP,GPS Long,GPS Lat", "-61,9.4,48.6"]
    rows, _ = drive("RSRP", str, more)
    assert (rows.level_dbm[-2:].tolist(), rows.lat[-2:].tolist()) == ([-60, -61], [48.5, 48.6])


@pytest.mark.parametrize(
    "name", ["Serving PCI", "PhysCellId", "ECI", "CI", "DL EARFCN", "psc_pci", "ltepci", "Cell No"]
)
def test_cells_are_told_apart_under_many_names(drive, name):
    log = (f"{name},Neighbor PCI,RSRP", lambda dbm: f"{311 if dbm < -90 else 87},{dbm},{dbm}")
    with pytest.raises(InputError, match=r"several cells: '311' \(13 rows\), '87'"):
        drive(*log)
    assert drive(*log, cell="87")[0].level_dbm.tolist() == LEVELS[:7]


def test_one_pci_on_two_channels(drive):
    log = ("PCI,EARFCN,RSRP", lambda dbm: f"87,{1300 if dbm < -90 else 6200},{dbm}")
    assert "--cell 87/VALUE" in drive(*log, cell="87")[1].warnings[0]
    assert drive(*log, cell="87/6200")[0].level_dbm.tolist() == LEVELS[:7]


def test_points_under_their_usual_names(tmp_path):
    path = tmp_path / "points.csv"
    path.write_text("Point;Latitude;Longitude;Height (ft)\nA;48,493;9,214;10\n")
    found = read_point_list(path)
    assert (found.ids, found.positions.tolist()) == (["A"], [[9.214, 48.493, 3.048]])
    assert read_points(path)[1].tolist() == found.positions.tolist()
    path.write_text("Rx lon,Rx lat,z,height_agl\n9.214,48.493,402,2\n")
    assert read_point_list(path).positions.tolist() == [[9.214, 48.493, 2]]
    path.write_text("a,b,c\n515482,5371039,2\n")
    found = read_point_list(path, crs="EPSG:25832", columns={"x": "a", "y": "b", "z": "c"})
    assert (found.ids, found.positions.tolist()) == (["1"], [[515482, 5371039, 2]])


@pytest.mark.parametrize("last", ["Total,4,6,3", "Summe,,,3", "Average,2,3,1.5", ",4,6,3"])
def test_a_row_of_totals_is_not_a_point(tmp_path, last):
    (tmp_path / "p.csv").write_text(f"id,x,y,z\na,1,2,1.5\nb,3,4,1.5\n{last}\n")
    found = read_point_list(tmp_path / "p.csv", crs="local")
    assert found.ids == ["a", "b"] and found.reading.left_out[0].rows == (4,)


def test_attributes_in_memory_keep_every_row():
    height = Column("height_m", ("roof_height",), vague=("height",), unit="m", within=(0, 900))
    table = table_of("map", {"height": [1, 2, 3], "ROOF_HEIGHT_FT": [100, None, -1]}, [height])
    values, problems = table.parse("height_m")
    assert values[0] == 30.48 and len(values) == 3 and list(problems) == [2]
