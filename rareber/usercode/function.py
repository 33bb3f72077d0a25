"""A user's function: who may call it when, what it is called, and how it travels."""

import contextlib
import math
import pickle
import threading
from collections.abc import Callable, Iterator
from typing import Any, ClassVar, TypeVar

import numpy as np

from rareber.errors import InputError, UserCodeError, unknown
from rareber.numerics.buffers import Array
from rareber.spec import _TRUTHS, true_or_false
from rareber.usercode import calls
from rareber.usercode.identity import UserCode
from rareber.usercode.loading import Origin

Result = TypeVar("Result")
# Under a time limit a call may take half of the time that is left, and never needs to be briefer.
_BRIEF_SECONDS = 0.25


def as_array(value: Any) -> Array:
    """A copy, of a PyTorch tensor too, since a function may return a buffer that it reuses."""
    return np.array(value.detach().cpu().numpy() if hasattr(value, "detach") else value, copy=True)


class UserFunction:
    """The base of `rareber.Decoder` and `rareber.Simulator`."""

    _role: ClassVar[str]
    _error: ClassVar[type[UserCodeError]]
    # The keys that may follow its spec.
    _keys: ClassVar[tuple[str, ...]] = ("name", "threads", "per_thread")
    _function: Callable[..., Any]
    _options: dict[str, Any]

    def __init__(self, function: Any, **given: Any) -> None:
        """The arguments win over the spec's keys, and those over an object that it names."""
        self._origin, self._file_digest = None, ""
        options = {key: value for key, value in given.items() if value is not None}
        if isinstance(function, str):
            self._origin = origin = Origin.of(self._role, function)
            options = self._options_in(origin.keys) | options
            function = origin.load(self._role, self._error)
            self._file_digest = origin.digest()
        if isinstance(function, type(self)):
            function, options = function._function, function._options | options
        if not callable(function):
            kind = type(function).__name__
            raise InputError(f"the {self._role} must be a spec or a function, not {kind}")
        self._function, self._options, self._built = function, options, threading.local()
        self._per_thread = true_or_false("per_thread", options.get("per_thread", False))
        threads = options.get("threads", getattr(function, "thread_safe", False) is True)
        self._concurrent = true_or_false("threads", threads) or self._per_thread
        own = getattr(function, "__qualname__", type(function).__qualname__)
        usual = self._origin or f"py:{getattr(function, '__module__', '')}:{own}"
        self.name: str = options.get("name", str(usual).encode(errors="backslashreplace").decode())
        if not isinstance(self.name, str) or not self.name.strip() or not self.name.isprintable():
            raise InputError(f"the {self._role}'s name must be a line of text, not {self.name!r}")
        self._callee = calls.Callee(f"the {self._role} {self.name}", self._error, self._concurrent)

    def _options_in(self, keys: str) -> dict[str, Any]:
        options: dict[str, Any] = {}
        for pair in keys.split(",")[1:]:
            key, _, text = (word.strip() for word in pair.partition("="))
            if (key := key.lower()) not in self._keys:
                raise unknown(f"{self._role} key", key, self._keys)
            options[key] = text
            if key in ("threads", "per_thread"):
                options[key] = _TRUTHS.get(text.lower(), text)
            elif key in ("batch", "memory"):
                with contextlib.suppress(ValueError):
                    options[key] = float(text)
        return options

    def _fault(self, what: str) -> UserCodeError:
        return self._error(f"the {self._role} {self.name} {what}")

    def _flags(self, ok: Array, frames: int) -> Array:
        if ok.shape not in ((frames,), (frames, 1)):
            raise self._fault(f"returned `ok` of shape {ok.shape}, not ({frames},)")
        if ok.dtype != np.bool_ and (other := ok[(ok != 0) & (ok != 1)]).size:
            raise self._fault(f"returned {other[0]} in `ok`, which must be true or false")
        return ok.ravel() != 0

    def _own(self) -> Callable[..., Any]:
        if not self._per_thread:
            return self._function
        if not hasattr(self._built, "function"):
            with calls.Call(calls.Callee(self._callee.name, self._error), self._function) as build:
                built = build()
            if not callable(built):
                kind = type(built).__name__
                raise self._fault(f"is per_thread, so it must return a function, not {kind}")
            self._built.function = built
        return self._built.function

    def _calling(self, frames: int = 0) -> calls.Call:
        """This thread's function, which it may call on so many frames until the context ends."""
        return calls.Call(self._callee, self._own(), frames)

    def _is_brief(self, frames: int) -> bool:
        return frames * self._callee.seconds_per_frame < _BRIEF_SECONDS

    def _in_parts(
        self, frames: int, call: Callable[[slice], Result], most: float = math.inf
    ) -> Iterator[tuple[slice, Result]]:
        """`call` on the rows, in parts of at most `most`, and smaller as a time limit draws near.

        Frames are independent, so the parts change no number.
        """
        wanted_by, start = calls.overseer.get(), 0
        while start < frames:
            count = int(min(frames - start, most))
            if self._is_brief(count) or not wanted_by or wanted_by.seconds_left() == math.inf:
                result = call(rows := slice(start, start + count))
            else:
                # The wait for its turn takes time too.
                with contextlib.nullcontext() if self._concurrent else calls.turn():
                    seconds = max(wanted_by.seconds_left() / 2, _BRIEF_SECONDS)
                    fitting = seconds / max(self._callee.seconds_per_frame, 1e-12)
                    result = call(rows := slice(start, start + int(min(count, max(fitting, 1)))))
            yield rows, result
            start = rows.stop

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._own()(*arguments, **keywords)

    def _source_digest(self, call: Callable[[], object]) -> str:
        """Whatever one more `call` changes is state, such as a counter, and is left out."""
        if self._origin and self._origin.language == "c":
            return f"{self._file_digest[:12]}:{self._origin.function}"
        before = UserCode(self._function)
        call()
        return before.digest(self._file_digest, later=UserCode(self._function))

    def __getstate__(self) -> dict[str, Any]:
        """For a cluster: a copy of the function, or else the place to load it from."""
        try:
            packed = UserCode(self._function).pickled()
        except Exception as error:
            if self._origin is None:
                raise self._fault(
                    f"cannot be sent to a cluster: {error}. Name it as py:FILE:FUNCTION, with a "
                    "file that all workers can read."
                ) from error
            packed = None
        return vars(self) | {"_function": packed, "_built": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _built=threading.local())
        if state["_function"]:
            self._function = pickle.loads(state["_function"])
            return
        origin = state["_origin"]
        if (origin.path and not origin.path.is_file()) or origin.digest() != self._file_digest:
            raise self._fault("is not the same on a worker as here: its file differs")
        function = origin.load(self._role, self._error)
        self._function = function._function if isinstance(function, type(self)) else function

    def __repr__(self) -> str:
        return f"<{self._role} {self.name}>"
