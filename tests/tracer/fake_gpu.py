"""A stand-in for CuPy whose arrays, like a GPU's, never mix with the host's unless told to.

Its kernels are the CPU build's, so it runs the Python side of the CUDA backend and no CUDA code.
"""

import operator
from types import SimpleNamespace

import numpy as np


class DeviceArray:
    __array_ufunc__ = None
    __hash__ = None

    def __init__(self, array):
        self._array = np.asarray(array)
        self.dtype, self.shape = self._array.dtype, self._array.shape
        self.flags, self.nbytes = self._array.flags, self._array.nbytes
        self.data = SimpleNamespace(ptr=self._array.ctypes.data)

    def __array__(self, *_, **__):
        raise TypeError("Implicit conversion to a NumPy array is not allowed")

    def get(self):
        return self._array.copy()

    def __len__(self):
        return len(self._array)

    def __bool__(self):
        return bool(self._array)

    def __int__(self):
        return int(self._array)


def _inside(value):
    if isinstance(value, np.ndarray):
        raise TypeError("Unsupported type <class 'numpy.ndarray'>")
    if isinstance(value, tuple):
        return tuple(map(_inside, value))
    return value._array if isinstance(value, DeviceArray) else value


def _on_device(function):
    def call(*arguments, **options):
        result = function(*map(_inside, arguments), **{k: _inside(v) for k, v in options.items()})
        return None if result is None else DeviceArray(result)

    return call


for _name in ("getitem", "setitem", "add", "sub", "mul", "and", "lshift"):
    setattr(DeviceArray, f"__{_name}__", _on_device(getattr(operator, f"__{_name}__")))
for _name in ("all", "any", "astype", "sum"):
    setattr(DeviceArray, _name, _on_device(getattr(np.ndarray, _name)))

FUNCTIONS = (
    "arange",
    "cumsum",
    "empty",
    "flatnonzero",
    "ones",
    "searchsorted",
    "sort",
    "take",
    "zeros",
)


def fake_cupy(native, *, free_bytes=1 << 26):
    """The module, which notes each launch's kernel and item count in ``launches``."""
    launches = []

    def get_function(name):
        def launch(grid, block, arguments):
            struct, items, workers = arguments
            assert struct.size == 1 and items.dtype == workers.dtype == np.int32
            assert 1 <= workers <= grid[0] * block[0]
            launches.append((name, int(items)))
            kernel = name.removesuffix("_entry")
            native.launch(kernel, struct.tobytes(), int(items), min(int(workers), 3), False)

        return launch

    return SimpleNamespace(
        **{name: _on_device(getattr(np, name)) for name in FUNCTIONS},
        ndarray=DeviceArray,
        asarray=lambda a: a if isinstance(a, DeviceArray) else DeviceArray(np.array(a)),
        RawModule=lambda code, options: SimpleNamespace(get_function=get_function),
        cuda=SimpleNamespace(runtime=SimpleNamespace(memGetInfo=lambda: (free_bytes, free_bytes))),
        get_default_memory_pool=lambda: SimpleNamespace(free_bytes=lambda: 0),
        launches=launches,
    )
