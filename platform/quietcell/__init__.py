"""Plan base stations that cover the streets while exposing people least.

The names of ``quietcell.api`` are all here. Each is imported when it is first used, so a command
loads only the libraries that it needs.
"""

import ast
from importlib import import_module
from pathlib import Path as _Path
from typing import TYPE_CHECKING, Any

import quietcell_tracer.moved  # noqa: F401  (it keeps the released names of all packages working)
from quietcell.version import __version__ as __version__

if TYPE_CHECKING:
    from quietcell.api import *  # noqa: F403
else:
    _MODULES = {
        alias.name: line.module
        for line in ast.parse(_Path(__file__).with_name("api.py").read_bytes()).body
        if isinstance(line, ast.ImportFrom)
        for alias in line.names
    }
    __all__ = sorted(_MODULES)

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module 'quietcell' has no attribute '{name}'")
        return getattr(import_module(_MODULES[name]), name)

    def __dir__() -> list[str]:
        return __all__
