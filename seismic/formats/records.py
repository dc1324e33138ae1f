"""Any file of shot records, known by its content: makers use any extension."""

import warnings
from pathlib import Path

import numpy as np

from optim.errors import InputError
from optim.files.text import FilePath, excerpt, read_bytes, read_start
from seismic.formats import seg2, segy
from seismic.formats.record import COPY_AGAIN, Record

MAX_BYTES = 2**28


def record_format(path: FilePath) -> str | None:
    head = read_start(path, segy.HEAD)
    return "SEG-2" if seg2.recognizes(head) else "SEG-Y" if segy.recognizes(head) else None


def read_records(path: FilePath) -> list[Record]:
    kind = record_format(path)
    if kind is None:
        raise InputError(
            "this is neither SEG-2 nor SEG-Y, or it is cut short. Export the record in one of "
            "them; a file of picks goes to `dhc seismic invert`.",
            path,
        )
    content = read_bytes(path, MAX_BYTES)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # ObsPy warns of every delay, which seg2 handles.
        try:
            return (seg2 if kind == "SEG-2" else segy).read(content, Path(path))
        except InputError:
            raise
        except Exception as error:  # ObsPy meets damage with any exception.
            fault = excerpt(" ".join(f"{type(error).__name__}: {error}".split()))
            message = f"the {kind} file is damaged or cut short ({fault}). {COPY_AGAIN}"
            raise InputError(message, path) from error
