"""``assess`` on nine antennas above the centre of Helsinki, by the sheet and traced.

Run it as ``python -m benchmarks.assess``.
"""

from pathlib import Path

import quietcell
from benchmarks.scratch import empty_home, timed

#: On the Ateneum, the demo's building.
LON, LAT, HEIGHT_M = 24.9441, 60.1700, 30.0
#: MHz, W ERP, and the vertical width of the beam in degrees.
BANDS = ((800, 900, 10), (1800, 1500, 7), (3600, 1200, 6))


def write_lists(folder: Path) -> None:
    """Three sectors on three bands, each licensed for 2° to 8° of electrical tilt."""
    rows = [
        "name,operator,lon,lat,height_m,frequency_mhz,erp_w,azimuth_deg,"
        "electrical_tilt_min_deg,electrical_tilt_max_deg,antenna"
    ]
    turns_deg = [(angle + 180) % 360 - 180 for angle in range(360)]
    for mhz, erp_w, width_deg in BANDS:
        lines = [f"NAME Panel {mhz}", "GAIN 17 dBi"]
        for cut, peak_deg, beam_deg in (("HORIZONTAL", 0, 65), ("VERTICAL", 2, width_deg)):
            losses_db = (min(12 * ((turn - peak_deg) / beam_deg) ** 2, 25) for turn in turns_deg)
            lines += [f"{cut} 360", *(f"{angle} {db:.2f}" for angle, db in enumerate(losses_db))]
        (folder / f"{mhz}.msi").write_text("\n".join(lines))
        rows += [
            f"{sector}{mhz},Example,{LON},{LAT},{HEIGHT_M},{mhz},{erp_w},{azimuth},2,8,{mhz}.msi"
            for sector, azimuth in zip("ABC", (20, 140, 260), strict=True)
        ]
    (folder / "antennas.csv").write_text("\n".join(rows))
    (folder / "places.csv").write_text(f"name,lon,lat,height_m\nFlat,{LON},{LAT - 0.0005},20")


def main() -> None:
    with empty_home() as home:
        write_lists(home)
        quietcell.import_city(quietcell.BUNDLED_HELSINKI, "helsinki")
        command = ("assess", home / "antennas.csv", "--rule", "switzerland")
        listed, out = ("--places", home / "places.csv"), ("--out", home / "out")
        for label, options in {
            "Sheet, listed places": listed,
            "The same with PDF and KML": (*listed, *out),
            "Sheet, places from the map": ("--map", "helsinki"),
            "Traced, places from the map, PDF": ("--map", "helsinki", "--method", "traced", *out),
        }.items():
            print(f"{label}: {timed(*command, *options)}")


if __name__ == "__main__":
    main()
