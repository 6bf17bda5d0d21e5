"""Finding a user's function, and packing it for workers that cannot see the user's files."""

import ast
import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib.util import find_spec, resolve_name
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from validator.errors import InputError
from validator.inputs.reading import Reading, record
from validator.methods.outside.bundle import Bundle, Source
from validator.methods.user import OFFERED, UserMethod, explain, is_installed, parameter_roles
from validator.wording import listing, quote, suggestion

_OURS = "validator"


def load_function(method: UserMethod, base: Path) -> tuple[UserMethod, dict[str, Any]]:
    """The method, ready to travel and with a digest of its code; and how it was found."""
    given = method.function
    if isinstance(given, str) and given.startswith("__main__:"):
        given = _resolved(method)
    reading = Reading("method", given if isinstance(given, str) else _name(given))
    if isinstance(given, str):
        name, carried = _by_name(given, base, reading)
        method = method.carrying(name, reading.sha256, carried)
    else:
        pickled = _by_value(given, reading)
        method = method.carrying(reading.file, reading.sha256, pickled)
    try:
        parameter_roles(_resolved(method), method.options)
    except (TypeError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise reading.refusal(
            f"it cannot be called: {error}. Its parameters may be {', '.join(OFFERED)}, and the "
            "further keys of its table in the campaign."
        ) from None
    return method, record([reading])


def _resolved(method: UserMethod) -> Callable[..., Any]:
    try:
        function = method.resolve()
    except (Exception, SystemExit) as error:
        if isinstance(error, AttributeError) and str(method.function).endswith(f":{error.name}"):
            names = [name for name, one in vars(error.obj).items() if callable(one)]
            advice = suggestion(error.name or "", names) or f"It has {listing(names)}."
            raise InputError(
                f"{method.function}: the module has no such function. {advice}"
            ) from None
        raise InputError(f"{method.function}: importing it raised {explain(error)}.") from None
    if not callable(function):
        raise InputError(f"{method.function}: this is {function!r:.40}; expected a function.")
    return function


def _by_name(given: str, base: Path, reading: Reading) -> tuple[str, Bundle | None]:
    module, _, attribute = given.rpartition(":")
    root = base
    if module.endswith(".py"):
        root, module = (base / module).parent, Path(module).stem
    if not all(part.isidentifier() for part in f"{module}.{attribute}".split(".")):
        raise reading.refusal('expected "package.module:function" or "folder/file.py:function".')
    top = module.partition(".")[0]
    if _source(root, module) is None:
        spec = find_spec(top)
        if spec is None:
            advice = suggestion(top, [path.stem for path in root.glob("*.py")])
            raise reading.refusal(
                f"no module {quote(module)} is beside the campaign file or installed. "
                + (advice or f"Put {module.replace('.', '/')}.py there.")
            )
        place = Path(next(iter(spec.submodule_search_locations or ()), spec.origin or ""))
        root = place.parent
        if top == _OURS or is_installed(place) or _source(root, module) is None:
            reading.format, reading.sha256 = "installed; workers need it too", _tree_digest(place)
            return given, None
    sources = _sources(root, module)
    listed = sorted((name, source.text) for name, source in sources.items())
    reading.format = "Python source"
    reading.sha256 = hashlib.sha256(repr(listed).encode()).hexdigest()
    reading.notes.append(f"sent to the workers: {listing(sorted(sources))}")
    # Two folders can hold the same code beside different data, so each gets its own modules.
    place_digest = hashlib.sha256(f"{root.resolve()}{reading.sha256}".encode()).hexdigest()
    return f"{module}:{attribute}", Bundle(place_digest, sources)


def _source(root: Path, module: str) -> Source | None:
    path = root.resolve().joinpath(*module.split("."))
    for file, folder in ((path / "__init__.py", str(path)), (path.with_suffix(".py"), None)):
        if file.is_file():
            return Source(file.read_bytes(), str(file), folder)
    return None


def _sources(root: Path, module: str) -> dict[str, Source]:
    """The module, and all under `root` that it imports at any depth, in functions too."""
    found: dict[str, Source] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        top = name.partition(".")[0]
        foreign = name != module and (top == _OURS or top in sys.stdlib_module_names)
        if name in found or foreign or (source := _source(root, name)) is None:
            continue
        found[name] = source
        pending += _imports(source, name if source.folder else name.rpartition(".")[0])
        while name := name.rpartition(".")[0]:
            pending.append(name)
            if _source(root, name) is None:  # a folder without __init__.py
                folder = str(root.joinpath(*name.split(".")))
                found[name] = Source(b"", folder, folder)
    return found


def _imports(source: Source, package: str) -> Iterator[str]:
    with suppress(SyntaxError, ValueError, ImportError):  # importing it will say what is wrong
        for node in ast.walk(ast.parse(source.text)):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and (package or not node.level):
                parent = resolve_name("." * node.level + (node.module or ""), package)
                yield from (parent, *(f"{parent}.{alias.name}" for alias in node.names))


def _by_value(function: Callable[..., Any], reading: Reading) -> bytes:
    """A pickle that holds the function, and what it uses from modules that are not installed."""
    registered = cloudpickle.list_registry_pickle_by_value()
    own = [
        m for name, m in list(sys.modules.items()) if name not in registered and _is_own(name, m)
    ]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        pickled: bytes = cloudpickle.dumps(function)
    except Exception as error:
        raise reading.refusal(
            f"it cannot be sent to the workers ({error}). Let it open files and connections "
            'itself, or put it in a module and name it as "module:function".'
        ) from None
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)
    reading.format, reading.sha256 = "Python object", hashlib.sha256(pickled).hexdigest()
    return pickled


def _name(function: Any) -> str:
    function = getattr(function, "func", function)
    return f"{function.__module__}:{getattr(function, '__name__', type(function).__name__)}"


def _is_own(name: str, module: Any) -> bool:
    file = vars(module).get("__file__") if type(module) is ModuleType else None
    plain = isinstance(file, str) and file.endswith(".py") and module.__name__ == name
    return plain and name.partition(".")[0] != _OURS and not is_installed(Path(file or ""))


def _tree_digest(place: Path) -> str:
    sha = hashlib.sha256()
    for file in sorted(place.rglob("*.py")) if place.is_dir() else [place] * place.is_file():
        sha.update(file.read_bytes())
    return sha.hexdigest()
