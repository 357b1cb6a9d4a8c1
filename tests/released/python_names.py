"""Describes the Python interface as short strings, and finds where today's differs from a record.

A key is ``module``, ``module:name`` or ``module:name.member``. Its value is one of:

- ``module``, ``attribute``, ``function``, ``class`` or ``constant``: it has to exist, as that;
- a signature such as ``(path, *, crs=None)``: every call that fits it has to fit today's;
- ``is module:name``: the same object as that one;
- ``holds a, b``: a collection with at least these strings.
"""

import ast
import dataclasses
import dis
import enum
import inspect
import warnings
from importlib import import_module
from pathlib import Path

PACKAGES = ("quietcell", "quietcell_analytics", "quietcell_tracer", "quietcell_dashboard")
#: Of this package only the modules and each ``__all__`` are held: the rest is page layout.
EXPORTS_ONLY = "quietcell_dashboard"


def describe():
    """The record of the installed packages."""
    record, first_key = {}, {}
    for module in _modules():
        record[module.__name__] = "module"
        if not module.__name__.startswith(EXPORTS_ONLY):
            for name in _defined_in(module):
                record[f"{module.__name__}:{name}"] = _kind(getattr(module, name))
        for name in getattr(module, "__all__", ()):
            key, value = f"{module.__name__}:{name}", getattr(module, name)
            if _kind(value) == "constant":
                record[key] = _constant(value)
            elif first_key.setdefault(id(value), key) != key:
                record[key] = f"is {first_key[id(value)]}"
            else:
                record[key] = _signature(value) or _kind(value)
                record |= {f"{key}.{member}": what for member, what in _members(value).items()}
    return dict(sorted(record.items()))


def misses(record):
    """One line for each entry of a record that the installed packages do not honour."""
    found, gone = [], set()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        for key, released in record.items():
            module, _, name = key.partition(":")
            if gone & {module, f"{module}:{name.partition('.')[0]}"}:
                continue
            try:
                found += [f"{key}: {problem}" for problem in _problems(key, released)]
            except (ImportError, AttributeError) as error:
                gone.add(key)
                found.append(f"{key}: is gone ({error})")
    return found


def incompatibilities(released, today):
    """Why a call that fits the signature ``released`` may fail, or mean something else, today."""
    old, new = _parameters(released), _parameters(today)
    old_order, new_order = (
        [name for name, (kind, _) in each.items() if kind in ("position", "either")]
        for each in (old, new)
    )
    for name, (kind, default) in old.items():
        if kind == "position" and old_order.index(name) < len(new_order):
            name = new_order[old_order.index(name)]
            old_order = [name if each not in new else each for each in old_order]
        if name not in new:
            if kind != "keyword" or "**" not in new:
                yield f"lost the parameter {name}"
        elif name in old_order and name not in new_order[old_order.index(name) :][:1]:
            yield f"{name} is no longer argument {old_order.index(name) + 1}"
        elif new[name][0] == "position" != kind:
            yield f"{name} can no longer be given by name"
        elif default is not None and new[name][1] is None:
            yield f"{name} lost its default"
        elif default not in (None, "...") and new[name][1] != default:
            yield f"the default of {name} was {default} and is {new[name][1]}"
    for name, (kind, default) in new.items():
        if name not in old and name not in old_order and kind != "rest" and default is None:
            yield f"needs the new parameter {name}"


def _problems(key, released):
    owner, _, member = key.rpartition(".") if "." in key.partition(":")[2] else (key, "", "")
    value = _resolve(owner)
    if member:
        today = _members(value).get(member)
        if today is None:
            today = _signature(getattr(value, member)) or "attribute"
        if released.startswith("(") != today.startswith("("):
            yield f"was {released} and is {today}"
        elif released.startswith("("):
            yield from incompatibilities(released, today)
    elif released.startswith("("):
        yield from incompatibilities(released, _signature(value) or "()")
    elif released.startswith("is "):
        if value is not _resolve(released[3:]):
            yield f"is no longer {released[3:]}"
    elif released.startswith("holds "):
        yield from (f"lost {item}" for item in released[6:].split(", ") if item not in value)
    elif released in ("function", "class") and not callable(value):
        yield f"was a {released} and cannot be called"


def _resolve(key):
    module, _, name = key.partition(":")
    return getattr(import_module(module), name) if name else import_module(module)


def _modules():
    for package in PACKAGES:
        folder = Path(import_module(package).__file__).parent
        for path in sorted(folder.rglob("*.py")):
            parts = path.relative_to(folder).with_suffix("").parts
            yield import_module(".".join([package, *parts]).removesuffix(".__init__"))


def _defined_in(module):
    for node in ast.parse(Path(module.__file__).read_text(encoding="utf-8")).body:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            names = [node.name]
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            stored = (part for part in ast.walk(node) if isinstance(part, ast.Name))
            names = [part.id for part in stored if isinstance(part.ctx, ast.Store)]
        else:
            continue
        for name in names:
            is_public = not name.startswith("_") and name in vars(module)
            if is_public and type(vars(module)[name]).__name__ not in ("TypeVar", "ParamSpec"):
                yield name


def _kind(value):
    if inspect.isclass(value):
        return "class"
    return "function" if inspect.isfunction(inspect.unwrap(value)) else "constant"


def _constant(value):
    if isinstance(value, dict | tuple | frozenset) and all(isinstance(x, str) for x in value):
        return "holds " + ", ".join(sorted(value))
    return "constant"


def _members(value):
    """The public members that the project's own classes give to a class."""
    if not inspect.isclass(value):
        return {}
    members = {}
    for base in reversed(value.__mro__):
        if base.__module__.partition(".")[0] not in PACKAGES:
            continue
        names = [*inspect.get_annotations(base), *vars(base)]
        if inspect.isfunction(start := vars(base).get("__init__")):
            steps = dis.get_instructions(start)
            names += [step.argval for step in steps if step.opname == "STORE_ATTR"]
        for name in names:
            if not name.startswith("_") or name in ("__call__", "__enter__", "__iter__", "__len__"):
                members[name] = "attribute"
    fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
    for name in members.keys() - {field.name for field in fields}:
        static = inspect.getattr_static(value, name, None)
        if isinstance(static, classmethod | staticmethod) or inspect.isfunction(static):
            members[name] = _signature(getattr(value, name))
    return members


def _signature(value):
    """With no annotations, and ``...`` for a default that is no plain value."""
    if inspect.isclass(value) and issubclass(value, enum.Enum):
        return None
    try:
        parameters = inspect.signature(value).parameters.values()
    except (TypeError, ValueError):
        return None
    bare = [
        each.replace(annotation=each.empty, default=_default(each.default)) for each in parameters
    ]
    return str(inspect.Signature(bare)).replace("=Ellipsis", "=...")


def _default(value):
    if isinstance(value, tuple):
        return value if type(value) is tuple and ... not in map(_default, value) else ...
    plain = value is None or type(value) in (bool, int, float, str)
    return value if plain or value is inspect.Parameter.empty else ...


def _parameters(signature):
    """Each parameter's kind, and its default as text or None."""
    given = ast.parse(f"def f{signature}: pass").body[0].args
    ordered = [(each, "position") for each in given.posonlyargs]
    ordered += [(each, "either") for each in given.args]
    defaults = [None] * (len(ordered) - len(given.defaults)) + given.defaults + given.kw_defaults
    ordered += [(each, "keyword") for each in given.kwonlyargs]
    found = {
        each.arg: (kind, default and ast.unparse(default).removesuffix(".0"))
        for (each, kind), default in zip(ordered, defaults, strict=True)
    }
    rest = {"*": given.vararg, "**": given.kwarg}
    return found | {stars: ("rest", None) for stars, each in rest.items() if each}
