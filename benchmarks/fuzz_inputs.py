"""Damage sound files at random: each must be read, or refused with a message, within seconds.

    python -m benchmarks.fuzz_inputs [CPU_SECONDS] [SEED]

Files that fail are kept, and the exit status is then 1.
"""

import logging
import math
import random
import signal
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path

from quietcell.files.angles import degrees_of
from quietcell.files.columns import parse_header
from quietcell.files.numbers import lone_number
from quietcell.maps.quantities import parse_count, parse_length_m
from quietcell.model.patterns import to_pattern
from quietcell.readers.measurements import read_drive_test
from quietcell.readers.patterns import resolve_element
from quietcell.readers.points import read_points
from quietcell.readers.sites import read_sites
from quietcell.readers.solids import read_solids
from quietcell_tracer import InputError
from tests.platform.readers import made_files, made_patterns

PATIENCE_S = 5
PIECES = [
    *(b"", b'"', b"'", b"\n", b",", b";", b"/", b"-", b".", b" ", b"\t", b"\0", b"\xff", b"#"),
    *(b"0", b"nan", b"inf", b"1e308", b"-1e999", b"9" * 5000, b" " * 5000, b"1," * 3000, b" ft"),
    *(b"N", b"W", b"dBm", b"Total", b"<a>", b"&", "°²٣".encode(), b"\n" * 300, b"PATCUT:,EL\n"),
]
SITES = [
    ["name", "lon", "lat", "Height (ft)", "Frequency", "ERP", "Azimuth", "Tilt", "Antenna"],
    ["A", 9.21, 48.49, 100, 800, "400 W", "0/120/240", "2/4/6", "dipole"],
    ["B", 9.22, 48.48, "80,5", "1,8 GHz", "50 dBm", "60,180", "0..6", ""],
]
REGISTERS = (
    "lat_deg;min;sec;ns;lon;height;mhz;power;unit;gain\n48;29;3,5;N;9°12'54\"E;30;800;20;W;17\n",
    "position,height,mhz,eirp_w\nPOINT (9.2 48.4),30,800,9\n48.4 9.2,30,800,9\nTotal,,,18\n",
    "Lat,,,Lon (DMS),Height,Unit,MHz,EIRP,Az 1,Az 2\nDeg,Min,H,,,,,W,,\n"
    "48,2,S,91254,9,ft,800,9,0,\n",
    "<table><tr><th rowspan=2>lon<th rowspan=2>lat<th colspan=3>Antenna<tr><th>height<th>frequency"
    "<th>EIRP (W)<tr><td>9.21<td>48.49<td>30<td>800<td>100</table>",
    '[{"lon": 9.2, "lat": 48.4, "height": 9, "mhz": 800, "eirp_w": 9, "azimuth": [0, 120]}]',
)
DRIVE = "Lat,Lon,PCI,level,RSRP (dBm)\n48.1,9.1,7,2,-90\n48.2,9.2,7,0,-200\n48.3,9.3,7,3,-80\n"
CELLS = "12,5 m\n~10' 6\"\n3-4;5\n1 234,5\n48°29'39.5\"N\n9E1254\nHeight (m a.s.l.)\nPwrInkW"


def read_cells(path):
    """As heights, storeys, numbers, angles and headers, which give a finite number or none."""
    for cell in path.read_text(errors="replace").split("\n"):
        parse_header(cell)
        for value in (
            *(parse(cell) for parse in (parse_length_m, parse_count, lone_number)),
            degrees_of(cell, "NSEW"),
        ):
            assert value is None or math.isfinite(value), cell


def samples():
    """Each as a reader and a file that it reads."""
    for save in ("as_csv", "as_kml", "as_xls", "as_ods"):
        yield read_sites, getattr(made_files, save)(SITES)
    yield read_sites, made_files.as_zip({"a.csv": made_files.as_csv(SITES, ";")})
    yield from ((read_sites, text.encode()) for text in REGISTERS)
    yield lambda path: read_drive_test(path, near=(9, 48, 10, 49)), DRIVE.encode()
    yield read_cells, CELLS.encode()
    yield read_points, b"id,x,y,z\n,m,m,ft\na,1,2,3\nb,4,5,6\nSum,5,7,9\n"
    yield read_solids, b"wkt;height\nPOLYGON ((0 0, 4 0, 4 3, 0 0));12 m\n"
    for made in (
        made_patterns.msi,
        made_patterns.radio_mobile,
        made_patterns.nsma,
        made_patterns.atoll,
    ):
        yield lambda path: to_pattern(resolve_element(str(path))), made().encode()


def damaged(data: bytes, chance: random.Random) -> bytes:
    binary = data.startswith((b"PK", b"\xd0"))
    for _ in range(chance.randint(1, 4)):
        place = chance.randrange(min(len(data), chance.choice([200, 2500, 10**6])) + 1)
        copied = data[(start := chance.randrange(len(data) + 1)) : start + chance.randint(1, 60)]
        new = chance.choice(
            [chance.choice(PIECES), chance.choice(PIECES), copied, chance.randbytes(2)]
        )
        cut = len(new) if binary else chance.choice([0, 0, 1, 3, 12, 12, 10**6])
        data = data[:place] + new + data[place + cut :]
    return data


def _too_slow(*_: object) -> None:
    raise TimeoutError(f"over {PATIENCE_S} s")


def main(seconds: float = 60, seed: float = 0) -> int:
    logging.disable()
    warnings.simplefilter("error", RuntimeWarning)
    signal.signal(signal.SIGVTALRM, _too_slow)
    chance, sound, counts = random.Random(seed), list(samples()), Counter[str]()
    path, seen = Path(tempfile.mkdtemp(prefix="fuzz-"), "file"), set()
    for read, data in sound:
        path.write_bytes(data)
        read(path)
    while time.process_time() < seconds:
        read, data = chance.choice(sound)
        path.write_bytes(damaged(data, chance))
        signal.setitimer(signal.ITIMER_VIRTUAL, PATIENCE_S)
        try:
            read(path)
            counts["read"] += 1
        except InputError:
            counts["refused"] += 1
        except Exception as error:
            counts["failed"] += 1
            if (place := traceback.extract_tb(error.__traceback__)[-1][:2]) not in seen:
                seen.add(place)
                print(path.rename(path.with_name(f"failure-{len(seen)}")))
                traceback.print_exception(error, limit=-3)
    print(dict(counts))
    return int(bool(seen))


if __name__ == "__main__":
    sys.exit(main(*map(float, sys.argv[1:])))
