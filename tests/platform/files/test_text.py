import contextlib
import gzip
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from quietcell.files.paths import read_bytes
from quietcell.files.structured import parse_json, parse_toml, read_toml
from quietcell.files.text import decode_text
from quietcell_tracer import InputError
from tests.platform.readers.seeded import damaged, edits, seeded

TOML = 'name = "Töölö café"\n[site]\nheight_m = 30.5\n'


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_way_of_saving_gives_the_same_document(tmp_path, encoding, newline):
    (path := tmp_path / "a.toml").write_bytes(TOML.replace("\n", newline).encode(encoding))
    assert read_toml(path) == tomllib.loads(TOML)


def test_a_guessed_code_page_is_announced(caplog):
    decode_text(TOML.encode("cp1252"), "a.toml")
    assert "Windows-1252" in caplog.text
    assert "Töölö" in caplog.text


@pytest.mark.parametrize(
    ("name", "code_page"), [("Москва", "cp1251"), ("Łódź Bałuty", "cp1250"), ("東京", "cp932")]
)
def test_other_code_pages_are_refused_only_where_their_letters_are_used(tmp_path, name, code_page):
    path = tmp_path / "a.toml"
    path.write_bytes(f"# {name}\nseed = 1".encode(code_page))
    assert read_toml(path) == {"seed": 1}
    path.write_bytes(f'name = "{name}"'.encode(code_page))
    with pytest.raises(InputError, match="unknown encoding"):
        read_toml(path)
    assert decode_text(name.encode(code_page), "a", encoding=code_page) == name


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("height_m = 30,5", "decimals with a point"),
        ("name = “x”", "straight quotes"),
        ("noise_dbm = −95", "hyphen"),
        (r'city = "C:\Users\map.osm"', "single quotes"),
        ("water = True", "lower case"),
        ("city = helsinki", "text in quotes"),
    ],
)
def test_habits_of_typing_get_advice_and_their_line(line, advice):
    with pytest.raises(InputError, match=f"line 2.*{advice}"):
        parse_toml(f"seed = 1\n{line}\n", "a.toml")


def test_a_no_break_space_is_a_space_except_in_text():
    assert parse_toml('name\xa0=\xa0"a\xa0b"', "a.toml") == {"name": "a\xa0b"}


@pytest.mark.parametrize("depth", [40, 100_000])
def test_deep_nesting_is_refused(depth):
    with pytest.raises(InputError, match="nested deeper"):
        parse_toml("a = " + "[" * depth + "]" * depth, "a.toml")


def test_deep_json_is_refused():
    with pytest.raises(InputError, match="nested deeper"):
        parse_json("[" * 100_000, "a.json")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"x" * 2000, "larger than the limit"),
        (gzip.compress(b"x" * 100_000), "larger than the limit"),
        (gzip.compress(b"hello")[:-6], "cut off"),
    ],
)
def test_sizes_are_limited_also_after_unpacking(tmp_path, content, cause):
    (path := tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_bytes(path, max_bytes=1000)


def test_what_is_not_a_text_file_is_named(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_toml(tmp_path / "absent.toml")
    with pytest.raises(InputError, match="cannot be read"):
        read_toml(tmp_path)
    with pytest.raises(InputError, match="is empty"):
        decode_text(b"\xef\xbb\xbf \r\n", "a")
    with pytest.raises(InputError, match="not a text file"):
        decode_text(bytes(range(256)), "a")


@seeded
@given(edits(), st.sampled_from(["utf-8", "utf-16"]))
def test_damage_gives_a_document_or_a_message(changes, encoding):
    with contextlib.suppress(InputError):
        text = decode_text(damaged(TOML.encode(encoding), changes), "a")
        assert isinstance(parse_toml(text, "a"), dict)
