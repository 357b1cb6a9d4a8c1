"""The pattern files that a list of sites names."""

import re
from collections.abc import Collection
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from quietcell.files.messages import quoted
from quietcell.files.paths import is_file
from quietcell.model.patterns import Element
from quietcell.readers.patterns import resolve_element
from quietcell_tracer.antennas import ELEMENTS
from quietcell_tracer.errors import InputError

#: A cell with one of these endings names a file, whether or not it is there.
_SUFFIXES = (".msi", ".pln", ".prn", ".ant", ".txt", ".adf", ".nsma", ".txap", ".pla")


class PatternFolder:
    """The folder of a list. If ``confined``, no cell may name a file outside it."""

    def __init__(self, folder: Path, *, confined: bool) -> None:
        self.folder, self.confined = folder, confined

    @cached_property
    def _files(self) -> dict[str, list[str]]:
        """By their names and their stems, in lower case as Windows would find them."""
        files: dict[str, list[str]] = {}
        with suppress(OSError):
            for path in sorted(self.folder.iterdir()):
                for key in (path.name, path.stem):
                    files.setdefault(key.lower(), []).append(path.name)
        return files

    def names_one(self, cell: str) -> bool:
        try:
            return self.element(cell.replace("|", ";").split(";")[0].strip()) is not None
        except InputError:
            return True

    def are_named_by(self, cells: Collection[str]) -> bool:
        """Whether some of the cells are the whole name of a pattern file that is there."""
        for cell in sorted(cells)[:5]:
            with suppress(InputError):
                if re.search(r"\.[^\W\d]\w*$", cell) and self.element(cell):
                    return True
        return False

    def element(self, text: str) -> Element | None:
        """A built-in name or a file. For a model's name, its file if that is beside the list."""
        name = text.replace("\\", "/")
        if name.lower() in ELEMENTS:
            return name.lower()
        if not name or "\0" in name:
            return None
        if re.match(r"[A-Za-z]:/", name):
            # A path on the planner's own computer.
            name = name.rpartition("/")[2]
        file = name.partition("#")[0]
        if self.confined and (Path(file).is_absolute() or ".." in Path(file).parts):
            raise InputError(f"the pattern {quoted(text)} must lie beside the list")
        if is_file(self.folder / name) or is_file(self.folder / file):
            return resolve_element(name, folder=self.folder)
        beside = self._files.get(name.lower(), [])
        known = [one for one in beside if one.lower().endswith(_SUFFIXES)]
        known += [name + suffix for suffix in _SUFFIXES if "/" in name]
        for other in (one for one in known if is_file(self.folder / one)):
            return resolve_element(other, folder=self.folder)
        # A model's data sheet may lie there too.
        for other in beside:
            with suppress(InputError):
                return resolve_element(other, folder=self.folder)
        if name.lower().endswith(_SUFFIXES):
            return resolve_element(name, folder=self.folder)
        return None
