"""Lists the packages, which pyproject.toml cannot find under another name than their folder's."""

from setuptools import find_packages, setup

setup(packages=[f"stringwise.{name}" for name in find_packages(exclude=["tests*"])])
