import contextlib
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from quietcell.model.patterns import PatternCuts, to_pattern
from quietcell.readers.patterns import parse_pattern, resolve_element
from quietcell_tracer import Antenna, InputError, Scene, Tracer, TraceSettings
from tests.platform.readers.made_patterns import msi, radio_mobile
from tests.platform.readers.seeded import damaged, edits, seeded
from tests.shared_data import shared_file


def cuts(text):
    return parse_pattern(text.encode() if isinstance(text, str) else text, "made.msi")


@pytest.mark.parametrize("text", [msi(), radio_mobile()], ids=["msi", "radio mobile"])
@pytest.mark.parametrize(
    ("bearing_deg", "down_deg", "loss_db"),
    [
        (90, 6, 0),  # the beam, 6° below the horizon
        (135, 6, 3),  # to the right, the wide side
        (45, 6, 12),  # to the left
        (90, 13, 3),
        (90, -8, 12),  # above the horizon
        (270, 6, 25),  # behind, where the loss of both cuts counts once
    ],
)
def test_a_lopsided_tilted_antenna_that_faces_east(text, bearing_deg, down_deg, loss_db):
    antenna = Antenna(element=to_pattern(cuts(text)), azimuth_deg=90)
    tracer = Tracer(Scene([]), TraceSettings(max_reflections=0, max_diffractions=0))
    bearing, down = math.radians(bearing_deg), math.radians(down_deg)
    way = np.array([math.sin(bearing), math.cos(bearing), -math.tan(down)]) * math.cos(down)
    mast_m = np.array([0, 0, 50.0])
    field = tracer.field(mast_m, [mast_m + 100 * way], antenna)
    assert 20 * math.log10(math.sqrt(30) / 100 / field.e_v_per_m[0]) == pytest.approx(
        loss_db, abs=0.1
    )


@pytest.mark.parametrize(
    ("gain", "dbi"),
    [("15", 17.15), ("15 dBd", 17.15), ("15 dBi", 15), ("15,5DBI", 15.5), ("(dBi) 15", 15)],
)
def test_gain_is_dbd_unless_marked(gain, dbi):
    assert cuts(msi(gain)).peak_gain_dbi == dbi


def test_without_a_gain_the_directivity_stands_in():
    """A short dipole's is 1.5."""
    losses_db = [min(-20 * math.log10(abs(math.cos(math.radians(a)))), 60) for a in range(360)]
    pattern = to_pattern(PatternCuts("short", (0.0,) * 360, tuple(map(abs, losses_db))))
    assert pattern.peak_gain_dbi == pytest.approx(10 * math.log10(1.5), abs=0.01)


@pytest.mark.parametrize(
    "saved",
    [
        msi().replace("\n", "\r\n").encode("utf-16"),
        msi().replace(".", ",").replace(" ", "\t").encode("utf-8-sig"),
        msi().replace(".", ",").replace(" ", ";"),
        "Measured at 20 °C\n\n".encode("cp1252") + msi().replace("\n", "\n\n").encode(),
        msi().lower().replace("lopsided", "Lopsided"),
    ],
    ids=["utf-16", "decimal commas", "semicolons", "title", "lower case"],
)
def test_patterns_as_saved_are_the_same(saved):
    assert cuts(saved) == cuts(msi())


@pytest.mark.parametrize(("values", "up_8_deg_db"), [(360, 0), (540, 12), (541, 12)])
def test_older_radio_mobile_versions_are_read_with_a_warning(values, up_8_deg_db, caplog):
    gains_db = to_pattern(cuts(radio_mobile(values))).relative_db
    assert gains_db[[96, 96, 96, 82], [0, 45, 180, 0]] == pytest.approx(
        [0, -3, -25, -up_8_deg_db], abs=0.1
    )
    assert f"{values} values, not 720" in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (msi()[:-300], "Is it cut off"),
        (msi().partition("VERTICAL")[0], "no VERTICAL cut"),
        (msi() + msi().partition("TILT ELECTRICAL")[2], "a second HORIZONTAL"),
        (msi().replace("45.0 3.00", "45.0 three"), "line 51: '45.0 three'"),
        (msi().replace("45.0 3.00", "45.0 -3.00"), "mixes signs"),
        (msi("high"), "line 3: GAIN"),
        (radio_mobile(700), "700 values"),
        ("Dear customer,\nplease find attached", "neither an MSI"),
    ],
    ids=lambda value: value[:20],
)
def test_a_broken_pattern_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        cuts(text)


def test_names_and_files(tmp_path):
    (tmp_path / "a.msi").write_text(msi())
    assert resolve_element(" 3GPP ") == "3gpp"
    assert resolve_element("a.msi", folder=tmp_path) == cuts(msi())
    with pytest.raises(InputError, match="choose from isotropic, dipole, 3gpp"):
        resolve_element("3gp", folder=tmp_path)
    with pytest.raises(InputError, match="unknown antenna"):
        resolve_element(str(tmp_path / "a.msi"), folder=None)


@seeded
@given(st.sampled_from([msi(), radio_mobile()]), edits())
def test_damage_gives_a_pattern_with_a_peak_or_a_message(text, changes):
    with contextlib.suppress(InputError):
        assert to_pattern(cuts(damaged(text.encode(), changes))).relative_db.max() == 0


@pytest.mark.parametrize(
    ("name", "dbi"),
    [("aw3939_3600_T0.msi", 11.1), ("anonymous_2450.msi", 9.84), ("generic_antenna.ant", None)],
)
def test_vendors_files(name, dbi):
    read = resolve_element(str(shared_file(f"antennas/{name}")))
    assert read.peak_gain_dbi == dbi
    gains_db, horizontal_db = to_pattern(read).relative_db, np.array(read.horizontal_loss_db)
    main_lobe = horizontal_db < 10
    beam_db = gains_db[gains_db.max(axis=1).argmax()]
    assert -beam_db[main_lobe] == pytest.approx(horizontal_db[main_lobe], abs=0.1)
