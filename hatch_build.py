"""Compile the optimizer's kernel into the wheel, or into the checkout for an editable install."""

import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from packaging.tags import platform_tags

KERNEL = Path(__file__).parent / "optimizer/engines/dp/kernel"
# Fused multiplications would round differently from the Python, whose answers the kernel must give.
FLAGS = ["-O3", "-std=c11", "-ffp-contract=off", "-shared", "-fPIC"]


class KernelHook(BuildHookInterface[Any]):
    def dependencies(self) -> list[str]:
        """Where the machine has no C compiler, one comes as a wheel for the time of the build."""
        return [] if shutil.which("cc") else ["ziglang"]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        location = runpy.run_path(str(KERNEL / "location.py"))
        library = location["library_path"]()
        try:
            if not library.exists():
                compile_library(location["SOURCE"], library)
        except (OSError, subprocess.CalledProcessError) as error:
            self.app.display_warning(f"The kernel could not be compiled, so large plans will take longer: {error}")
            return
        build_data["artifacts"].append(library.relative_to(KERNEL.parents[3]).as_posix())
        build_data["pure_python"] = False
        build_data["tag"] = f"py3-none-{next(iter(platform_tags()))}"


def compile_library(source: Path, library: Path) -> None:
    compiler = ["cc"] if shutil.which("cc") else [sys.executable, "-m", "ziglang", "cc", "-mcpu=baseline"]
    # The library appears whole or not at all, since a running Wardplan may load it at any moment.
    with TemporaryDirectory(dir=library.parent) as folder:
        built = Path(folder, library.name)
        subprocess.run([*compiler, *FLAGS, os.fspath(source), "-o", os.fspath(built), "-lm"], check=True)
        built.replace(library)
