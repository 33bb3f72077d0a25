"""Loading the function that a `py:` or `c:` spec names."""

import ast
import hashlib
import importlib
import re
import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import ModuleType
from typing import Any

from rareber.errors import InputError, unknown
from rareber.usercode.libraries import load_c_function

_PACKAGE = Path(__file__).parents[1]
# The shortest source that leaves a valid end, since a path may hold colons and commas too.
_SPEC = re.compile(
    r"\s*(py|c)\s*:\s*(\S.*?)\s*:\s*([^\W\d]\w*)\s*((?:,[^,=:]*=[^,]*)*)", re.I | re.S
)


def describe(error: BaseException) -> str:
    """The exception with the place where it was raised, which stands in for a traceback."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not (frame.filename.startswith("<frozen") or _PACKAGE in Path(frame.filename).parents)
    ]
    place = f" at {Path(frames[-1].filename).name}:{frames[-1].lineno}" if frames else ""
    return f"{type(error).__name__}{place}: {error}"


def _run_file(path: Path) -> ModuleType:
    name = f"{path.stem}_{hashlib.sha256(bytes(path)).hexdigest()[:8]}"
    module = ModuleType(name)
    module.__file__ = str(path)
    sys.modules[name] = module
    # As for a script, the file's neighbours can be imported.
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    exec(compile(path.read_bytes(), str(path), "exec"), module.__dict__)
    return module


@dataclass(frozen=True)
class Origin:
    """Where a function is: `py:FILE_OR_MODULE:FUNCTION` or `c:LIBRARY:FUNCTION`, and any keys."""

    language: str
    source: str
    function: str
    keys: str = ""
    # The absolute path, unless the source is a module to import.
    path: Path | None = field(default=None, compare=False)

    @classmethod
    def parse(cls, spec: str) -> "Origin | None":
        found = _SPEC.fullmatch(spec)
        return found and cls(found[1].lower(), found[2], found[3], found[4])

    @classmethod
    def of(cls, role: str, spec: str) -> "Origin":
        if (origin := cls.parse(spec)) is None:
            forms = "py:FILE:FUNCTION or py:MODULE:FUNCTION"
            is_c = spec.lstrip().lower().startswith("c:")
            raise InputError(f"expected {'c:LIBRARY:FUNCTION' if is_c else forms}, not '{spec}'")
        source, path = origin.source, Path(origin.source).expanduser()
        is_module = origin.language == "py" and path.suffix.lower() != ".py"
        is_module = is_module and all(map(str.isidentifier, source.split(".")))
        if is_module and Path(f"{source}.py").is_file():
            path = Path(f"{source}.py")
        if not path.is_file() and not is_module:
            raise InputError(f"the {role}'s file '{source}' does not exist")
        return replace(origin, path=path.resolve() if path.is_file() else None)

    def __str__(self) -> str:
        return f"{self.language}:{self.source}:{self.function}"

    def digest(self) -> str:
        """It changes with any edit of the file, but for a Python file's comments and layout."""
        content = self.path.read_bytes() if self.path else b""
        if self.language == "py":
            content = ast.unparse(ast.parse(content)).encode()
        return hashlib.sha256(content).hexdigest()

    def load(self, role: str, fault: type[InputError] = InputError) -> Callable[..., Any]:
        """This runs the file."""
        if self.language == "c" and self.path:
            return load_c_function(self.path, self.function, self.digest())
        try:
            module = _run_file(self.path) if self.path else importlib.import_module(self.source)
        except (Exception, SystemExit) as error:
            raise fault(f"loading the {role}'s '{self.source}' raised {describe(error)}") from error
        found = {key: value for key, value in vars(module).items() if callable(value)}
        if self.function not in found:
            public = [name for name in found if name[0] != "_"]
            raise unknown(f"function in {self.source}", self.function, public)
        return found[self.function]
