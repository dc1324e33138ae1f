"""The methods by name. Each is a function `(evaluator, rng, options)` in a file of its own."""

import importlib
import typing
from collections.abc import Callable
from typing import Any, NamedTuple

from optim.errors import check_choice


class Method(NamedTuple):
    module: str
    function: str
    # A method that evaluates batches of points keeps workers busy by itself. Of any other, one
    # copy runs for each worker.
    batches: bool = False
    descends: bool = False  # on constraints and residuals, and not only on their merit

    def load(self) -> Callable[..., None]:
        return getattr(importlib.import_module(self.module), self.function)

    def options_type(self) -> Any:
        return typing.get_type_hints(self.load())["options"]


_REGISTRY = {
    "auto": Method("optim.methods.auto.portfolio", "auto", batches=True, descends=True),
    "dhc": Method("optim.methods.yuret.dhc", "dhc"),
    "dhc-basic": Method("optim.methods.yuret.dhc", "dhc_basic"),
    "ga": Method("optim.methods.genetic.standard", "ga", batches=True),
    "hybrid": Method("optim.methods.genetic.hybrid", "ga_then_climb"),
    "powell": Method("optim.methods.baselines.scipy_local", "powell"),
    "nelder-mead": Method("optim.methods.baselines.scipy_local", "nelder_mead"),
    "annealing": Method("optim.methods.baselines.annealing", "annealing"),
    "fletcher-reeves": Method(
        "optim.methods.local.fletcher_reeves", "fletcher_reeves", batches=True
    ),
    "cma-es": Method("optim.methods.auto.cma_es", "cma_es", batches=True),
    "iga": Method("optim.methods.genetic.iga", "iga"),
    "shclvnd": Method("optim.methods.learning.shclvnd", "shclvnd", batches=True),
    "hcwl": Method("optim.methods.learning.hcwl", "hcwl", batches=True),
    "bosworth": Method("optim.methods.genetic.bosworth.versions", "bosworth", batches=True),
    "epsa": Method("optim.methods.genetic.epsa", "epsa", batches=True),
    "ep": Method("optim.methods.baselines.ep", "ep", batches=True),
}

METHODS = tuple(_REGISTRY)


def find_method(name: str) -> Method:
    check_choice("method", name, METHODS)
    return _REGISTRY[name]
