"""SeisImager's .vs: two header lines, then for each shot `x count 0` and rows of `x time flag`."""

from collections.abc import Iterator

from optim.errors import InputError, check_limit, notice
from optim.files.text import FilePath, parse_integer, parse_number
from seismic.formats.listing import Listing, Row, listing_along_line, picked_time, read_rows
from seismic.picks import MAX_PICKS

MARK = "1996"


def read(path: FilePath) -> Listing:
    rows = (row for row in read_rows(path) if row.fields)
    _next(rows, "the line '1996 0 3.0'", path)
    header = _next(rows, "the line with the number of shots", path)
    shots = parse_integer(header.fields[1], path, header.line)
    source_x, receiver_x = [], []
    times: list[float] = []
    for shot in range(1, shots + 1):
        opening = _next(rows, f"shot {shot} of the {shots} that line {header.line} counts", path)
        x = parse_number(opening.fields[0], path, opening.line)
        count = parse_integer(opening.fields[1], path, opening.line)
        check_limit(len(times) + count, MAX_PICKS, "picks", "Split the line.", path, opening.line)
        for pick in range(1, count + 1):
            row = _next(rows, f"pick {pick} of the {count} that line {opening.line} counts", path)
            source_x.append(x)
            receiver_x.append(parse_number(row.fields[0], path, row.line))
            picked = parse_integer(row.fields[2], path, row.line) != 0
            times.append(picked_time(row.fields[1], path, row.line) if picked else 0.0)
    if not times:
        raise InputError("there are no picks.", path, header.line)
    _check_trailer(rows, path)
    return listing_along_line(source_x, receiver_x, times)._replace(time_unit="ms")


def _next(rows: Iterator[Row], wanted: str, path: FilePath) -> Row:
    row = next(rows, None)
    if row is None or len(row.fields) != 3:
        raise InputError(
            f"expected three numbers for {wanted}. Correct the count or the rows.",
            path,
            row and row.line,
        )
    return row


def _check_trailer(rows: Iterator[Row], path: FilePath) -> None:
    first = next(rows, None)
    if first is not None and len(first.fields) == 3 and any(first.numbers(path)):
        message = "more shots or picks follow than were counted. Correct the counts."
        raise InputError(message, path, first.line)
    if first is not None and any(field.strip("0.,") for row in rows for field in row.fields):
        notice(f"{path}: what follows line {first.line} is not read. See --topography.")
