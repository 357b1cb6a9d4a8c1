import numpy as np
import pytest

from quietcell.model.patterns import PatternCuts, to_pattern, whole_antenna_warning
from quietcell.readers.patterns import parse_pattern, resolve_element
from quietcell_tracer import InputError
from tests.platform.readers import made_patterns as made


def cuts(text):
    return parse_pattern(text.encode(), "Lopsided.dat")


def field(loss_db):
    return 10 ** (-loss_db / 20)


def half(first, second):
    """The horizontal cut of one MSI file, and the vertical cut of another."""
    return first[: first.index("VERTICAL")] + second[second.index("VERTICAL") :]


FORMS = {
    "nsma": (made.nsma(), ""),
    "nsma in dBd": (made.nsma("DBD/DBD", 12.85, lambda loss_db: 12.85 - loss_db), ""),
    "nsma in field": (made.nsma("DBI/LIN", value=field), ""),
    "nsma's front only": (made.nsma(elevations=range(-90, 91)), ""),
    "nsma with VV": (made.nsma(gain="15 dBi").replace("V/", "V").replace(":,", ","), ""),
    "atoll, co-polar": (made.atoll().replace("\tPattern\t", "\tCo-polar Pattern\t"), ""),
    "horizontal gains": (half(made.msi_of(lambda db: 25 - db), made.msi()), "weakest in front"),
    "vertical gains": (half(made.msi(), made.msi_of(lambda db: 25 - db)), "weakest in front"),
    "under 100 per cent": (made.msi_of(lambda loss_db: 99.9 * field(loss_db)), "relative field"),
    "atoll": (made.atoll(), ""),
    "atoll, decimal commas": (made.atoll().replace(".", ",").replace("\t", ";"), ""),
    "relative field": (made.msi_of(field), "relative field"),
    "per cent": (made.msi_of(lambda loss_db: 100 * field(loss_db)), "relative field"),
    "gains from 25 to 0": (made.msi_of(lambda loss_db: 25 - loss_db), "weakest in front"),
    "gains of both signs": (made.msi_of(lambda loss_db: 15 - loss_db), "weakest in front"),
    "negative gains": (made.msi_of(lambda loss_db: -loss_db), "read as gains"),
    "radio mobile's losses": (made.radio_mobile().replace("-", ""), "weakest in front"),
}


@pytest.mark.parametrize(("text", "warning"), FORMS.values(), ids=FORMS)
def test_every_form_gives_the_same_antenna(text, warning, caplog):
    found, wanted = cuts(text), cuts(made.msi())
    front = np.r_[0:91, 270:360]
    assert found.name == "Lopsided" and found.peak_gain_dbi in (15, None)
    assert found.horizontal_loss_db == pytest.approx(wanted.horizontal_loss_db, abs=0.01)
    assert np.take(found.vertical_loss_db, front) == pytest.approx(
        np.take(wanted.vertical_loss_db, front), abs=0.01
    )
    assert warning in caplog.text and bool(warning) == bool(caplog.text)


def test_a_nearly_round_pattern_is_not_taken_for_relative_field(caplog):
    assert max(cuts(made.msi_of(lambda loss_db: loss_db / 25)).horizontal_loss_db) == 1
    assert not caplog.text


def test_relative_field_beside_a_cut_of_zeros():
    found = cuts(half(made.msi_of(lambda db: 0), made.msi_of(field)))
    assert (max(found.horizontal_loss_db), round(max(found.vertical_loss_db))) == (0, 25)


def test_a_pattern_that_points_backwards_is_refused():
    lines = made.radio_mobile().splitlines()
    with pytest.raises(InputError, match="points backwards"):
        cuts("\n".join(lines[180:360] + lines[:180] + lines[540:] + lines[360:540]))


@pytest.mark.parametrize("text", [made.nsma()[:-900], made.atoll()[:-900]], ids=["nsma", "atoll"])
def test_a_file_that_is_cut_off_is_refused(text):
    with pytest.raises(InputError, match=r"cut off|line \d+"):
        cuts(text)


def test_one_antenna_of_a_table_must_be_chosen(tmp_path):
    (tmp_path / "all.txt").write_text(made.atoll("A", "B"))
    assert resolve_element("all.txt#b", folder=tmp_path).name == "B"
    with pytest.raises(InputError, match=r"'A', 'B'\. Choose one"):
        resolve_element("all.txt", folder=tmp_path)


@pytest.mark.parametrize("tilt_deg", [4, 10, -6])
def test_a_cut_that_is_turned_as_a_whole_keeps_its_back_lobe(tilt_deg):
    off_deg = np.abs((np.arange(360) + 180) % 360 - 180)
    horizontal = np.minimum(12 * (off_deg / 65) ** 2, 30)
    level = np.minimum(12 * (np.minimum(off_deg, 180 - off_deg) / 10) ** 2, 25)
    turned = PatternCuts("turned", tuple(horizontal), tuple(np.roll(level, tilt_deg)))
    gains_db = to_pattern(turned).relative_db
    # A mechanical tilt lowers the beam, raises the back lobe, and leaves the sides level.
    found = gains_db[[90 + tilt_deg, 90 - tilt_deg, 90], [0, 180, 90]]
    assert found == pytest.approx([0, -30, -horizontal[90]], abs=0.1)


def test_a_whole_antenna_in_an_array_is_warned_of():
    element = cuts(made.msi())
    assert "array of 8 × 8" in whole_antenna_warning(element, rows=8, columns=8)
    assert whole_antenna_warning(element, rows=1, columns=1) is None
    wide = PatternCuts("patch", element.horizontal_loss_db, element.horizontal_loss_db, 6)
    assert whole_antenna_warning(wide, rows=8, columns=8) is None
