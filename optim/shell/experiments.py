"""Every experiment: those of the five papers, then those that the domains bring."""

import importlib
import re

from optim.experiments.spec import Experiment
from optim.shell.domains import domains, room

_PAPERS = ("yuret", "muselli", "rudlof", "bosworth", "hart")


def all_experiments() -> dict[str, Experiment]:
    modules = [importlib.import_module(f"optim.experiments.{paper}") for paper in _PAPERS]
    modules += filter(None, (room(package, "experiments") for package in domains().values()))
    experiments = [experiment for module in modules for experiment in module.EXPERIMENTS]
    return {experiment.name: experiment for experiment in sorted(experiments, key=_reading_order)}


def _reading_order(experiment: Experiment) -> tuple[int, str]:
    author = experiment.name.partition("-")[0]
    rank = _PAPERS.index(author) if author in _PAPERS else len(_PAPERS)
    return rank, re.sub(r"\d+", lambda number: number[0].zfill(3), experiment.name)
