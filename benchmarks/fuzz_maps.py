"""Feed the readers of heights and of building models damaged input.

    python -m benchmarks.fuzz_maps --seconds 60

Each input must give a result or an InputError. Anything else is printed, and the exit status is 1.
"""

import argparse
import json
import math
import random
import re
import tempfile
import time
import traceback
import warnings
from pathlib import Path

from quietcell.maps import read_map
from quietcell.maps.quantities import parse_count, parse_length_m
from quietcell_tracer import InputError
from tests.platform.maps.made_models import citygml, cityjson
from tests.platform.maps.test_attributes import features
from tests.platform.maps.test_city_models import TOWN

SIGNS = [*"0123456789" * 3, *" .,;-+'\"~/e²٣½′″\0\ud800", "ft", "m", "to", "in", "9" * 30, "ca."]
VALUES = ["null", "[]", "{}", '""', "-1", "0", "1e400", "NaN", "9" * 30, "true", '"x"', "[[]]", ""]


def fuzz_heights(rng: random.Random) -> None:
    for _ in range(200):
        text = "".join(rng.choices(SIGNS, k=rng.randint(1, 12)))
        for value in (parse_length_m(text), parse_count(text)):
            assert value is None or 0 <= value < math.inf, text


def damaged(text: str, rng: random.Random) -> str:
    """With a few numbers, strings, lists or tags replaced."""
    for _ in range(rng.randint(1, 3)):
        token = rng.choice(list(re.finditer(r'-?[\d.]+|"[^"]*"(?!:)|\[[^\[\]]*\]|<[^<>]*/>', text)))
        other = rng.choice([*VALUES, str(rng.randint(-50, 500)), f'"{rng.choice(SIGNS[:-8])} ft"'])
        text = text[: token.start()] + other + text[token.end() :]
    return text


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=60, help="of CPU time")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    rows = [{"height": 9, "floors": 2, "roof_shape": "hipped", "roof_height": 3, "use": "house"}]
    seeds = [cityjson(TOWN), cityjson(TOWN, sequence=True, labelled=False), citygml(TOWN)]
    seeds.append("\n".join(map(json.dumps, features(rows * 3))))
    rng, faults, count = random.Random(options.seed), set(), 0
    warnings.simplefilter("error", RuntimeWarning)
    end = time.process_time() + options.seconds
    with tempfile.TemporaryDirectory() as folder:
        while time.process_time() < end:
            count += 1
            (path := Path(folder, "model")).write_text(damaged(rng.choice(seeds), rng), "utf-8")
            try:
                fuzz_heights(rng)
                read_map(path)
            except InputError:
                pass
            except Exception as error:
                frames = traceback.extract_tb(error.__traceback__)
                own = [frame for frame in frames if "site-packages" not in frame.filename][-1]
                if (place := f"{own.filename}:{own.lineno}") not in faults:
                    faults.add(place)
                    print(f"{place}: {error!r}")
    print(f"{count:,} files and {200 * count:,} heights gave {len(faults)} kinds of fault.")
    return bool(faults)


if __name__ == "__main__":
    raise SystemExit(main())
