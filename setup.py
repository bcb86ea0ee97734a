"""What pyproject.toml cannot say: every folder inside a package is one too, and a wheel holds compiled kernels."""

import subprocess
import sys
import tomllib
from pathlib import Path

from setuptools import find_packages, setup
from setuptools.command.build_py import build_py

FOLDERS = tomllib.loads(Path("pyproject.toml").read_text())["tool"]["setuptools"]["package-dir"]


class BuildWithKernels(build_py):
    """The wheel stays valid for any platform: where its kernels do not fit, edpc compiles others."""

    def run(self) -> None:
        super().run()
        if self.editable_mode:  # scripts/setup compiles them, beside the source
            return
        if subprocess.run([sys.executable, "-B", "-m", "edpc.precompile"], cwd=self.build_lib).returncode:
            self.warn("no kernels were compiled, so each will be when it is first needed")


setup(
    packages=[*FOLDERS, *(f"{name}.{inner}" for name, folder in FOLDERS.items() for inner in find_packages(folder))],
    cmdclass={"build_py": BuildWithKernels},
)
