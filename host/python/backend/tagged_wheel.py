"""maturin as a build backend, with a wheel that says which systems it runs on.

Under pip, maturin tags a Linux wheel as fit for this machine alone. This asks it for the oldest manylinux tag that holds.
"""

import os
from typing import Any

import maturin
from maturin import *  # noqa: F403 - The other hooks are maturin's own.


def build_wheel(wheel_directory: str, config_settings: Any = None, metadata_directory: str | None = None) -> str:
    if not config_settings and "MATURIN_PEP517_ARGS" not in os.environ:
        try:
            return maturin.build_wheel(
                wheel_directory, {"maturin.build-args": "--compatibility pypi"}, metadata_directory
            )
        except SystemExit:
            print("No portable wheel could be built, so one is built for this machine alone.", flush=True)
    return maturin.build_wheel(wheel_directory, config_settings, metadata_directory)
