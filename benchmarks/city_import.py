"""The time and memory of ``quietcell import`` for a whole city, into an empty database."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

QUIETCELL = Path(sys.executable).with_name("quietcell")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared"), help="holds cities/")
    parser.add_argument("--city", default="vancouver.osm.pbf", help="a file in cities/")
    options = parser.parse_args()
    command = [QUIETCELL, "import", options.data / "cities" / options.city, "--json"]
    with tempfile.TemporaryDirectory() as home, tempfile.TemporaryFile() as printed:
        Path(home).chmod(0o711)  # Under root, the server runs as another user.
        env = os.environ | {"QUIETCELL_HOME": home}
        env.pop("QUIETCELL_DATABASE_URL", None)
        try:
            start = time.perf_counter()
            _, status, usage = os.wait4(subprocess.Popen(command, env=env, stdout=printed).pid, 0)
            seconds = time.perf_counter() - start
        finally:
            subprocess.run([QUIETCELL, "db", "stop"], env=env, capture_output=True, check=False)
        if status:
            raise SystemExit("The import failed.")
        printed.seek(0)
        buildings = json.load(printed)["buildings"]
    peak_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"{options.city}: {buildings:,} buildings in {seconds:.1f} s")
    print(f"CPU time {usage.ru_utime + usage.ru_stime:.1f} s, peak memory {peak_mb:.0f} MB")


if __name__ == "__main__":
    main()
