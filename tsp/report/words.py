"""A tour's length and verdict in words."""

import math

from optim.report.summary import Summary
from tsp.tour import Tour

SMALLEST_GAP = 1e-5  # that is printed


def length_text(length: float, unit: str) -> str:
    if math.isinf(length):
        return "infinite"
    digits = f"{length:,.0f}" if length.is_integer() and abs(length) < 1e15 else f"{length:,.9g}"
    return f"{digits} {unit}".strip()


def short_name(name: str, most: int) -> str:
    name = " ".join(name[: 10 * most].split())
    return name if len(name) <= most else name[: most - 1] + "…"


def shape_text(tour: Tour) -> str:
    count, things = (
        len(tour.order),
        ("city", "cities") if tour.flipped is None else ("stroke", "strokes"),
    )
    return f"{'closed tour' if tour.closed else 'open path'} of {count:,} {things[count > 1]}"


def summarize(tour: Tour) -> Summary:
    unit = tour.itinerary.unit if tour.itinerary else ""
    length, shape = length_text(tour.length, unit), shape_text(tour)
    facts = {"length": f"{length} ({shape})"}
    if tour.itinerary:
        facts["distances"] = tour.itinerary.distances
    if tour.flipped is not None:
        facts["flipped"] = f"{tour.flipped.sum():,} of the strokes"
    if tour.bound is not None and math.isfinite(tour.length):
        facts["lower bound"] = length_text(tour.bound, unit)
    if tour.method:
        spent = f", {tour.nfev:,} evaluations" if tour.nfev > 1 else ""
        facts["search"] = f"{tour.method}{spent}, {tour.message}"
    measure = "Length" if tour.flipped is None else "Travel"
    answer = f"{measure} {length} for {'a' if tour.closed else 'an'} {shape}."
    if tour.method:
        answer += f" {_verdict(tour, unit)}"
    return Summary(answer, facts, tour.doubts)


def _verdict(tour: Tour, unit: str) -> str:
    """Only a proof, on distances that raise no question, earns the word "optimal"."""
    is_proved = tour.bound == tour.length
    if math.isinf(tour.length):
        return f"No tour {'avoids' if is_proved else 'was found that avoids'} the forbidden legs."
    if tour.doubts:
        return "Do not use it as it is."
    caveat = tour.itinerary.caveat if tour.itinerary else ""
    if is_proved and not caveat:
        return "It is proved optimal."
    if is_proved:
        verdict = "No tour is shorter by these distances"
    elif tour.bound is None:
        verdict = "It is the shortest found, without a proof"
    elif tour.bound > 0 and tour.gap is not None:
        share = math.ceil(tour.gap / SMALLEST_GAP) * SMALLEST_GAP if tour.gap < 1e9 else tour.gap
        verdict = f"It is at most {max(share, SMALLEST_GAP):.3%} longer than the shortest"
    else:
        excess = length_text(tour.length - tour.bound, unit)
        verdict = f"It is at most {excess} longer than the shortest"
    return f"{verdict}, but {caveat}." if caveat else f"{verdict}."
