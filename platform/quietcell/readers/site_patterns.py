"""The pattern files that a list of sites names."""

import re
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from quietcell.files.messages import quoted
from quietcell.files.paths import is_file
from quietcell.model.patterns import Element, PatternCuts
from quietcell.readers.patterns import resolve_element
from quietcell_tracer.antennas import ELEMENTS
from quietcell_tracer.errors import InputError

#: A cell with one of these endings names a file, whether or not it is there.
_SUFFIXES = (".msi", ".pln", ".prn", ".ant", ".txt", ".adf", ".nsma", ".txap", ".pla")


class PatternFolder:
    """The folder of a list. If ``confined``, no cell may name a file outside it."""

    def __init__(self, folder: Path, *, confined: bool) -> None:
        self.folder, self.confined = folder, confined
        self._listings: dict[Path, dict[str, list[str]]] = {}

    def _listing(self, folder: Path) -> dict[str, list[str]]:
        """What is in a folder, by name and by stem in lower case."""
        if folder not in self._listings:
            files = self._listings[folder] = {}
            with suppress(OSError, ValueError):
                for path in sorted((self.folder / folder).iterdir()):
                    for key in dict.fromkeys((path.name, path.stem)):
                        files.setdefault(key.lower(), []).append(path.name)
        return self._listings[folder]

    def _named_like(self, name: str) -> list[str]:
        """The paths that Windows would find, whatever their case, with any ending."""
        found = [Path()]
        for part in Path(name).parts:
            found = [at / one for at in found for one in self._listing(at).get(part.lower(), ())]
        return [str(path) for path in found if is_file(self.folder / path)]

    def names_one(self, cell: str) -> bool:
        try:
            return self.element(cell.replace("|", ";").split(";")[0].strip()) is not None
        except InputError:
            return True

    def are_named_by(self, cells: Collection[str]) -> bool:
        """Whether some of the cells are the name of a pattern file that is there."""
        for cell in sorted(cells)[:5]:
            with suppress(InputError):
                if re.search(r"[^\W\d]", cell) and isinstance(self.element(cell), PatternCuts):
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
        beside = self._named_like(name)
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
