"""Keeps released names working, with a warning, by the table in ``moved.toml``.

It lives in the lowest package because every other one imports that first.
"""

import sys
import tomllib
import warnings
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

_TABLE = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
MODULES: dict[str, list[str]] = _TABLE["modules"]
NAMES: dict[str, str] = _TABLE["names"]
#: A class's renamed members, by the class's present path.
MEMBERS: dict[str, dict[str, str]] = _TABLE.get("members", {})

_CHANGED = {*MODULES, *(name.rpartition(".")[0] for name in (*NAMES, *MEMBERS))}


def _warn(old: str, new: str) -> None:
    warnings.warn(f"{old} has moved: use {new}", DeprecationWarning, stacklevel=3)


def _successors(module: str) -> list[str]:
    """The modules that now hold what this one held."""
    package, _, last = module.rpartition(".")
    if module in MODULES:
        return MODULES[module]
    if isinstance(sys.modules.get(package), _MovedModule):
        return [f"{new}.{last}" for new in _successors(package)[:1] if _exists(f"{new}.{last}")]
    return []


def _exists(module: str) -> bool:
    try:
        return bool(import_module(module))
    except ModuleNotFoundError as error:
        if error.name != module:
            raise
        return False


def _locate(module: str, name: str) -> tuple[ModuleType, str]:
    """Where a module's released name is now, and under what name."""
    if new := NAMES.get(f"{module}.{name}"):
        home, _, name = new.rpartition(".")
        return import_module(home), name
    if not name.startswith("__"):
        for successor in map(import_module, _successors(module)):
            if hasattr(successor, name):
                return successor, name
    raise AttributeError(f"module '{module}' has no attribute '{name}'")


class _ChangedModule(ModuleType):
    """A module that is still there, and has lost some names."""

    def __getattr__(self, name: str) -> Any:
        home, new = _locate(self.__name__, name)
        _warn(f"{self.__name__}.{name}", f"{home.__name__}.{new}")
        return getattr(home, new)


class _MovedModule(_ChangedModule):
    """Stands in for a module that is gone. Setting one of its names sets the new one."""

    def __setattr__(self, name: str, value: Any) -> None:
        try:
            home, new = _locate(self.__name__, name)
        except AttributeError:
            home = self
        if home is self or isinstance(value, _MovedModule):
            super().__setattr__(name, value)
        else:
            setattr(home, new, value)

    @property
    def __all__(self) -> list[str]:
        homes = [vars(import_module(new)) for new in _successors(self.__name__)]
        names = {name for home in homes for name in home.get("__all__", home)}
        names |= {old.rpartition(".")[2] for old in NAMES if old.startswith(f"{self.__name__}.")}
        return sorted(name for name in names if not name.startswith("_"))


def _renamed_member(owner: str, old: str, new: str) -> property:
    def read(instance: object) -> Any:
        _warn(f"{owner}.{old}", new)
        return getattr(instance, new)

    return property(read)


class _Loader(Loader):
    """Loads a module as usual if it is still there, and else stands in for it."""

    def __init__(self, usual: Loader | None) -> None:
        self._usual = usual

    def __getattr__(self, name: str) -> Any:
        return getattr(self._usual, name)

    def exec_module(self, module: ModuleType) -> None:
        if self._usual is None:
            module.__class__ = _MovedModule
            return
        self._usual.exec_module(module)
        module.__class__ = _ChangedModule
        for path, members in MEMBERS.items():
            home, _, owner = path.rpartition(".")
            for old, new in members.items() if home == module.__name__ else ():
                setattr(getattr(module, owner), old, _renamed_member(owner, old, new))


class _Finder(MetaPathFinder):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not name.startswith("quietcell") or not (name in _CHANGED or _successors(name)):
            return None
        for finder in sys.meta_path:
            # A folder without a loader is one that an upgrade left behind.
            if finder is not self and (spec := finder.find_spec(name, path)) and spec.loader:
                spec.loader = _Loader(spec.loader)
                return spec
        return ModuleSpec(name, _Loader(None), is_package=True)


sys.meta_path.insert(0, _Finder())
