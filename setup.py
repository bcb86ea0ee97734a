"""What pyproject.toml cannot say: every folder of the rooms is a package."""

import tomllib
from pathlib import Path

from setuptools import find_packages, setup

ROOMS = tomllib.loads(Path("pyproject.toml").read_text())["tool"]["setuptools"]["package-dir"]

setup(packages=[*ROOMS, *(f"{room}.{inner}" for room, folder in ROOMS.items() for inner in find_packages(folder))])
