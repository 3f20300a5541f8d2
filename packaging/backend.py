"""maturin's build backend, with PyPI's libclang for the bindings to HiGHS."""

import os
import shutil
import subprocess
from importlib.util import find_spec
from pathlib import Path

from maturin import (
    build_editable,
    build_sdist,
    build_wheel,
    get_requires_for_build_editable,
    get_requires_for_build_sdist,
    get_requires_for_build_wheel,
    prepare_metadata_for_build_wheel,
)

__all__ = [
    "build_editable",
    "build_sdist",
    "build_wheel",
    "get_requires_for_build_editable",
    "get_requires_for_build_sdist",
    "get_requires_for_build_wheel",
    "prepare_metadata_for_build_wheel",
]


def use_libclang_of_pypi() -> None:
    """It comes without headers such as stddef.h, so the C compiler lends its own."""
    package, compiler = find_spec("clang"), shutil.which(os.environ.get("CC", "cc"))
    if "LIBCLANG_PATH" in os.environ or package is None or package.origin is None or compiler is None:
        return
    headers = subprocess.check_output([compiler, "-print-file-name=include"], text=True).strip()
    os.environ["LIBCLANG_PATH"] = str(Path(package.origin).with_name("native"))
    os.environ.setdefault("BINDGEN_EXTRA_CLANG_ARGS", f"-isystem '{headers}'")


os.environ.setdefault("MATURIN_NO_MISSING_BUILD_BACKEND_WARNING", "1")
use_libclang_of_pypi()
