"""Find the packages. They live in three folders, which setup.cfg alone cannot search."""

from setuptools import find_packages, setup

packages = find_packages(include=["persuasion_dsl*"]) + find_packages("solvers") + ["persuasion_models"]
setup(packages=packages)
