"""The compile decorator, and generic functions that dispatch on named-tuple types.

Numba's own cache fails at import where no folder is writable, misses edits to the files of
called functions, and lets two processes claim one file for different signatures. The cache
here keeps Numba's folders and serialisation, and mends those three.

Numba would also optimise every helper and make machine code of it, then do both again for each
function up the chain of its callers. Here only the outermost function pays for that.
"""

import copy
import gc
import hashlib
import os
import pickle
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import overload

Function = TypeVar("Function", bound=Callable[..., Any])

# Without Numba's runtime a kernel cannot allocate, and pays for no atomic reference counts.
# There is no fast-math: results must not depend on what the optimiser happens to inline.
_OPTIONS: Any = {"_nrt": False, "error_model": "numpy"}
_KERNELS = ("_compile.py", "earth", "physics", "sampling", "surveys")

intrinsic: Any = numba.extending.intrinsic
"""Untyped, since callers leave out the first argument, which its own annotations demand."""


@cache
def source_stamp() -> str:
    """A digest of every file of the package that holds compiled code, or constants of it."""
    digest, root = hashlib.sha256(), Path(__file__).parent
    for path in sorted(root.rglob("*.py")):
        source = path.read_bytes().replace(b"\r\n", b"\n")
        if b"csemtk._compile import" in source or path.relative_to(root).parts[0] in _KERNELS:
            digest.update(source)
    return digest.hexdigest()


class _CacheFiles:
    """One atomically written file for each signature of a function."""

    def __init__(self, folder: str, name: str) -> None:
        self._folder, self._name = Path(folder), name
        self._stamp = f"{numba.__version__} {source_stamp()}\n".encode()

    def _path(self, key: object) -> Path:
        digest = hashlib.sha256(repr(key).encode()).hexdigest()[:20]
        return self._folder / f"{self._name}.{digest}.nbc"

    def load(self, key: object) -> Any:
        with suppress(OSError, EOFError, pickle.UnpicklingError), self._path(key).open("rb") as f:
            if f.readline() == self._stamp:
                return pickle.load(f)
        return None

    def save(self, key: object, data: Any) -> None:
        scratch = self._folder / f"{uuid.uuid4().hex}.tmp"
        try:
            scratch.write_bytes(self._stamp + numba.core.serialize.dumps(data))
            os.replace(scratch, self._path(key))
        except OSError:  # a full disk costs the cache, not the run
            with suppress(OSError):
                scratch.unlink()


def compiled(function: Function) -> Function:
    """Compile a function that allocates nothing, and cache it where a folder is writable."""
    return cast(Function, _cached(function, nogil=True))


def entry_point(function: Callable[..., Any]) -> Any:
    """Like `compiled`, for a function that is only ever called by its address."""
    return _cached(function, no_cpython_wrapper=True)


class _OutermostCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        """Compiling makes millions of objects, for which Python would scan its heap many times."""
        usual = gc.get_threshold()
        gc.set_threshold(usual[0] and max(usual[0], 200_000), *usual[1:])
        try:
            return super().compile_extra(function)
        finally:
            gc.set_threshold(*usual)


def _cached(function: Callable[..., Any], **options: bool) -> Any:
    ours = {"no_cfunc_wrapper": True, "pipeline_class": _OutermostCompiler}
    dispatcher: Any = numba.njit(**_OPTIONS | options | ours)(function)
    with suppress(RuntimeError):  # no writable folder: compile in every process
        store: Any = FunctionCache(function)
        name = f"{function.__module__}.{function.__name__}"
        store._cache_file = _CacheFiles(store.cache_path, name)  # noqa: SLF001
        dispatcher._cache = store  # noqa: SLF001
    return dispatcher


class _ForLinking(JITCodeLibrary):
    """The LLVM code of a helper. It never runs by itself, only as a copy within its callers."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout  # noqa: SLF001
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()  # noqa: SLF001
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        """Without machine code, there is nowhere to note a Python environment."""
        codegen: Any = copy.copy(self._codegen)
        codegen.set_env = lambda name, environment: None
        return codegen


class _HelperCompiler(Compiler):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.state.library = _ForLinking(self.state.targetctx.codegen(), "helper")


_HELPER_OPTIONS: Any = _OPTIONS | {"pipeline_class": _HelperCompiler, "no_cfunc_wrapper": True}


def helper(function: Function) -> Function:
    """Make a function callable from compiled code. From Python it runs as it is written."""
    overload(function, jit_options=_HELPER_OPTIONS, strict=False)(lambda *types: function)
    return function


def inline(function: Function) -> Function:
    """A helper that is always merged into its caller, so that the caller's loop vectorises."""
    options = _HELPER_OPTIONS | {"forceinline": True}
    overload(function, jit_options=options, strict=False)(lambda *types: function)
    return function


_IMPLEMENTATIONS: dict[Callable[..., Any], dict[type, Callable[..., Any]]] = {}


def generic(signature: Function) -> Function:
    """Declare a function whose body is chosen by the named-tuple type of its first argument.

    Numba cannot cache a function that takes another function as an argument; it can cache this.
    """
    bodies: dict[type, Callable[..., Any]] = {}

    @wraps(signature)
    def dispatch(first: Any, *rest: Any) -> Any:
        return (bodies.get(type(first)) or bodies[object])(first, *rest)

    def choose(*types: Any) -> Callable[..., Any] | None:
        return bodies.get(getattr(types[0], "instance_class", object), bodies.get(object))

    overload(dispatch, jit_options=_HELPER_OPTIONS, strict=False)(choose)
    _IMPLEMENTATIONS[dispatch] = bodies
    return cast(Function, dispatch)


def implements(function: Callable[..., Any], kind: type) -> Callable[[Function], Function]:
    """Register the body of a generic ``function`` for the named tuple ``kind``.

    The body for ``object`` is the default.
    """

    def register(body: Function) -> Function:
        _IMPLEMENTATIONS[function][kind] = body
        return body

    return register
