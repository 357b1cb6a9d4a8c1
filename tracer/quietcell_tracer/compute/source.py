"""Kernel text, and the memory layout of the structs that it declares.

Python reads the layouts from the very text that is compiled, so the two cannot drift apart.
"""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

SHARED_HEADERS = Path(__file__).parent.parent / "kernels"

SCALARS: dict[str, np.dtype[Any]] = {
    "u8": np.dtype(np.uint8),
    "int": np.dtype(np.int32),
    "u32": np.dtype(np.uint32),
    "i64": np.dtype(np.int64),
    "u64": np.dtype(np.uint64),
    "float": np.dtype(np.float32),
    "double": np.dtype(np.float64),
}

_INCLUDE = re.compile(r'^#include "(.+)"$', re.MULTILINE)
_STRUCT = re.compile(r"^struct (\w+) \{(.*?)^\};", re.MULTILINE | re.DOTALL)
_DECLARATION = re.compile(r"(?:const )?(\w+)(\*?) (.+)", re.DOTALL)
_NAME = re.compile(r"(\w+)(?:\[(\w+)\])?")


@dataclass(frozen=True)
class Member:
    """One member of a C++ struct."""

    name: str
    type_name: str
    is_pointer: bool
    shape: tuple[int, ...]


class KernelSource:
    """The headers of one package, starting from its ``kernels.h``."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._members: dict[str, tuple[Member, ...]] = {}
        self._layouts = dict(SCALARS)

    @cached_property
    def text(self) -> str:
        """All headers as one text, without comments."""
        seen: set[str] = set()

        def expand(name: str) -> str:
            if name in seen:
                return ""
            seen.add(name)
            folder = self._folder if (self._folder / name).exists() else SHARED_HEADERS
            text = re.sub(r"//.*|#pragma once", "", (folder / name).read_text(encoding="utf-8"))
            return _INCLUDE.sub(lambda found: expand(found[1]), text)

        return expand("kernels.h")

    @property
    def cuda_text(self) -> str:
        """The text with a ``<name>_entry`` function for every kernel."""
        return self.text + "\nQC_KERNELS(QC_ENTRY)\n"

    @cached_property
    def kernels(self) -> dict[str, str]:
        """The name of each kernel's argument struct."""
        return dict(re.findall(r"\bX\((\w+), (\w+)\)", self.text))

    @cached_property
    def constants(self) -> dict[str, int]:
        """Every ``constexpr int`` that is given as a plain number."""
        found = re.findall(r"constexpr int (\w+) = (-?\d+);", self.text)
        return {name: int(value) for name, value in found}

    @cached_property
    def _bodies(self) -> dict[str, str]:
        return dict(_STRUCT.findall(self.text))

    def members(self, struct: str) -> tuple[Member, ...]:
        """The members of a plain struct, in order."""
        if struct not in self._members:
            lines = filter(None, map(str.strip, self._bodies[struct].split(";")))
            self._members[struct] = tuple(m for line in lines for m in self._parse(struct, line))
        return self._members[struct]

    def _parse(self, struct: str, line: str) -> list[Member]:
        declaration = _DECLARATION.fullmatch(line)
        if declaration is None:
            raise TypeError(f"struct {struct} is not plain data: cannot read '{line}'")
        type_name, star, names = declaration.groups()
        return [
            Member(
                name, type_name, bool(star), (int(self.constants.get(size, size)),) if size else ()
            )
            for name, size in _NAME.findall(names)
        ]

    def layout(self, type_name: str) -> np.dtype[Any]:
        """The NumPy dtype that has the type's memory layout; pointers are 64-bit addresses."""
        if type_name not in self._layouts:
            fields = [
                (m.name, SCALARS["u64"] if m.is_pointer else self.layout(m.type_name), m.shape)
                for m in self.members(type_name)
            ]
            self._layouts[type_name] = np.dtype(fields, align=True)
        return self._layouts[type_name]
