"""The public surface as lines of text. After adding to it, record the additions:

python -m tests.suite.surface
"""

import dataclasses
import importlib
import inspect
import re
from pathlib import Path

import optim
from optim.shell.main import command_modules

PACKAGES = ("optim", "registration", "molecules", "seismic", "tsp")
RETURNED_ONLY = {
    "Result",
    "Alignment",
    "Ensemble",
    "Isomers",
    "Tomogram",
    "Layers",
    "Picking",
    "Tour",
}
RELEASED = Path(__file__).parent / "stored" / "surface.txt"


def released():
    return set(RELEASED.read_text().splitlines()) if RELEASED.exists() else set()


def current():
    lines = {f"optim.METHODS {name}" for name in optim.METHODS}
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            lines.update(_describe(f"{package.__name__}.{name}", getattr(package, name)))
    for name, module in command_modules().items():
        app = importlib.import_module(module).app
        commands = {f"{name} {sub}": app[sub] for sub in app if not sub.startswith("-")}
        for command, sub_app in (commands or {name: app}).items():
            for argument in sub_app.assemble_argument_collection(
                default_parameter=app.default_parameter
            ):
                if argument.show:
                    lines.update(f"dhc {command} {flag}" for flag in argument.names)
    return lines


def _describe(name, thing):
    yield name
    if inspect.isfunction(thing) or inspect.ismethod(thing):
        yield from _arguments(name, thing)
    elif inspect.isclass(thing) and not issubclass(thing, Exception):
        if thing.__name__ not in RETURNED_ONLY:
            yield from _arguments(name, thing)
        fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
        for member in {*vars(thing), *(field.name for field in fields)}:
            if not member.startswith("_") and _is_documented(name.partition(".")[0], member):
                yield from _describe(f"{name}.{member}", getattr(thing, member, None))


def _is_documented(package, member):
    page = "".join(map(Path.read_text, Path(__file__).parents[2].glob(f"docs/{package}*.md")))
    return re.search(rf"[`.]{member}[`(]|\w\.{member}\b", page) is not None


def _arguments(name, function):
    for position, argument in enumerate(inspect.signature(function).parameters.values()):
        place = "keyword" if argument.kind is argument.KEYWORD_ONLY else f"position {position}"
        default = "" if argument.default is argument.empty else f"={argument.default!r}"
        if argument.name != "self":
            yield f"{name}({argument.name}{default}) {place}"


if __name__ == "__main__":
    RELEASED.write_text("".join(f"{line}\n" for line in sorted(released() | current())))
