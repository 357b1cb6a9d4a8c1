"""Find where on a roof, and at what power, a base station exposes people least.

Each name is imported when it is first used, so a command loads only the libraries that it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from quietcell.sites.stored import import_sites as import_sites
    from quietcell_tracer.errors import InputError as InputError
    from quietcell_tracer.errors import QuietcellError as QuietcellError

__version__ = "0.1.0"

#: Each public name's module.
_EXPORTS = {
    "import_sites": "quietcell.sites.stored",
    "InputError": "quietcell_tracer.errors",
    "QuietcellError": "quietcell_tracer.errors",
}

__all__ = sorted(_EXPORTS)


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module 'quietcell' has no attribute '{name}'")
    return getattr(import_module(_EXPORTS[name]), name)


def __dir__() -> list[str]:
    return __all__
