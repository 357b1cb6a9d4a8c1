"""The files that a run leaves behind."""

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING

from quietcell.cli.common import to_json
from quietcell.files.outputs import replacing
from quietcell_tracer.errors import InputError

if TYPE_CHECKING:
    from quietcell.model.results import Run

DEFAULT_FOLDER = Path("quietcell-out")


def _obstacle(folder: Path) -> str | None:
    try:
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    except (OSError, ValueError) as error:
        return getattr(error, "strerror", None) or str(error)
    if not existing.is_dir():
        return f"{existing} is a file"
    return None if os.access(existing, os.W_OK | os.X_OK) else f"{existing} is not writable"


def require_writable(folder: Path | None) -> None:
    """Refuse a folder before the work is done, and without making it."""
    if folder is not None and (obstacle := _obstacle(folder)):
        raise InputError(f"cannot write to {folder}: {obstacle}")


def default_folder(run: "Run") -> Path:
    kind = run.result.kind
    return named_folder(run.scenario.name, "" if kind == "optimize" else f"-{kind}")


def named_folder(text: str, ending: str = "") -> Path:
    """Named after the text: here, or in quietcell's home if nothing can be written here."""
    from quietcell.database import home

    name = (re.sub(r"[^\w.-]+", "-", text)[:50].strip(".-") or "study") + ending
    return (home() / "out" if _obstacle(DEFAULT_FOLDER) else DEFAULT_FOLDER) / name


def write_outputs(run: "Run", folder: Path | None) -> Path:
    """Write the result, the scenario with every default, and the report, whose path is returned."""
    folder = folder or default_folder(run)
    write_text(folder / "result.json", to_json(run.result.to_dict()) + "\n")
    # Under a name that nobody gives the file they wrote, as that may lie in the same folder.
    write_text(folder / "scenario-as-run.toml", run.scenario.to_toml(defaults=True))
    return write_report(run, folder / "report.html")


def write_report(run: "Run", path: Path) -> Path:
    if path.suffix.lower() == ".pdf":
        from quietcell.present.pdf.report import report_pdf

        with replacing(path) as partial:
            partial.write_bytes(report_pdf(run))
        return path
    from quietcell.present.report import report_html

    write_text(path, report_html(run))
    return path


def write_text(path: Path, text: str) -> None:
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8")
