"""How vegcal compiles its inner loops."""

from collections.abc import Callable
from typing import Any

import numba


def kernel(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit` without the GIL, cached on disk wherever a cache folder is writable.

    numba's cache notices edits to the kernel's own file only. After editing a kernel that
    another file calls, delete the caller's `__pycache__`.
    """
    options.setdefault("nogil", True)
    options.setdefault("error_model", "numpy")

    def compile_lazily(function: Callable[..., Any]) -> Any:
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:  # numba found no writable folder
            return numba.njit(**options)(function)

    return compile_lazily
