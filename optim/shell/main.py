"""The `dhc` command. It imports only what the chosen command needs."""

import importlib
import importlib.metadata
import io
import sys
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from typing import NoReturn

from optim.errors import InputError, check_choice
from optim.report.summary import printable
from optim.shell.domains import domains, summary
from optim.shell.status import Status

_OWN_COMMANDS = {
    "demo": ("optim.shell.demo", "Run every application on a built-in case, and write one report."),
    "figures": (
        "optim.shell.figures",
        "Redraw the papers' figures and tables, and judge their claims.",
    ),
}


def main(command: str | None = None) -> NoReturn:
    """`python -m tsp` is `main("tsp")`."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    sys.exit(run_command([command, *sys.argv[1:]] if command else sys.argv[1:]))


def run_command(arguments: Sequence[str]) -> int:
    try:
        if not arguments or arguments[0] in ("-h", "--help"):
            print(_overview())
        elif arguments[0] == "--version":
            print(importlib.metadata.version("dhc-suite"))
        else:
            return _dispatch(arguments[0], arguments[1:])
    except InputError as error:
        return _refuse(str(error))
    except MemoryError:
        return _refuse("out of memory. Use a smaller input, fewer workers or a larger machine.")
    except (BrokenExecutor, CancelledError):
        return _refuse(
            "the workers were lost, perhaps for want of memory. Run again with fewer, and with "
            "--resume where the command has it."
        )
    except KeyboardInterrupt:
        print("Interrupted before there was a result.", file=sys.stderr)
        return Status.INTERRUPTED
    except OSError as error:
        if error.filename is None and error.errno is None:
            raise
        return _refuse(str(InputError(f"{error.strerror}.", error.filename)))
    return Status.DONE


def command_modules() -> dict[str, str]:
    """Each command's name and the module that holds its `app`."""
    groups = {name: f"{package}.cli" for name, package in _packages().items()}
    return {name: module for name, (module, _) in _OWN_COMMANDS.items()} | groups


def _packages() -> dict[str, str]:
    return {"optim": "optim"} | domains()


def _dispatch(name: str, arguments: Sequence[str]) -> int:
    from cyclopts import CycloptsError

    from optim.shell.interrupt import watching_for_interrupts

    modules = command_modules()
    check_choice("command", name, modules)
    with watching_for_interrupts():
        app = importlib.import_module(modules[name]).app
        try:
            command, bound, _ = app.parse_args(arguments, print_error=False, exit_on_error=False)
        except CycloptsError as error:
            error.verbose = False
            raise InputError(f"{error} See: dhc {name} --help") from error
        return int(command(*bound.args, **bound.kwargs) or 0)


def _refuse(message: str) -> int:
    print(printable(f"Error: {message}"), file=sys.stderr)
    return Status.BAD_INPUT


def _overview() -> str:
    lines = {name: text for name, (_, text) in _OWN_COMMANDS.items()}
    lines |= {name: summary(package) for name, package in _packages().items()}
    listing = "\n".join(f"  {name:<14}{text}" for name, text in lines.items())
    return (
        f"Usage: dhc COMMAND [ARGUMENTS]\n\n{listing}\n\n"
        "dhc COMMAND --help tells more; dhc --version gives the version.\n"
        "Exit status: 0 done, 2 bad input, 3 done but not to be trusted, 130 interrupted."
    )
