"""Rewrite docs/figures.md from the folders of `dhc figures` runs; a later one's figures prevail.

python -m benchmarks.figures_page dhc-runs/figures-1
"""

import json
import re
import shutil
import sys
from collections import defaultdict
from pathlib import Path

from benchmarks.harness import table_lines
from optim.shell.domains import domains, room

DOCS = Path(__file__).parents[1] / "docs"

INTRODUCTION = """\
# The papers' figures and claims

```sh
dhc figures                     # the papers' run counts: about 40 CPU minutes
dhc figures --quick             # fewer runs and lower caps, so verdicts may differ
dhc figures --list
dhc figures hart yuret-figure-5-2
```

Each figure or table becomes a PNG and a CSV of its numbers. `report.html` sets each claim beside
our result, with the runs and what was reconstructed; `result.json` has the same under `figures`.
All cores are used unless `--workers` says otherwise, and an interrupted set keeps its finished
figures. An application's figure runs on a built-in case, or on your files with `--data`.

A verdict is computed: **reproduced** if every claim passes its stated test, **not reproduced** if
none does, and otherwise **in part**. A spread such as 520 (310 to 696) is a median and a range.
[methods.md](methods.md) says how each paper is read where it is misprinted or silent.

| Name | Paper |
|---|---|
| `yuret` | Deniz Yuret, *From Genetic Algorithms to Efficient Optimization*, MIT, 1994 |
| `muselli` | Muselli and Ridella, on the interval genetic algorithm, 1992 |
| `rudlof` | Rudlof and Köppen, on stochastic hill climbing with learning, 1997 |
| `bosworth` | Bosworth, Foo and Zeigler, on genetic algorithms and conjugate gradients, 1972 |
| `hart` | Hart and Hunter, on evolutionary pattern search, 1999 |

The rest of this page is one full run with seed 0. It gives the test of each claim that fails;
`report.html` has them all. `python -m benchmarks.figures_page RUN_FOLDER` rewrites it.
"""


def table(header, rows):
    escaped = ([str(cell).replace("|", r"\|") for cell in row] for row in rows)
    return "\n".join(table_lines(header, escaped)).lstrip() + "\n"


def overview(figures):
    names = defaultdict(list)
    for figure in figures:
        names[figure["verdict"]].append(f"[{figure['name']}](#{figure['name']})")
    rows = [(verdict, len(own), ", ".join(own)) for verdict, own in names.items()]
    return f"## Verdicts\n\n{table(('Verdict', 'Count', 'Names'), rows)}"


def said_once(text, name, first_in):
    """Sentences that an earlier figure has too become a link to it."""
    sentences = re.split(r"(?<=\.) ", text.rstrip(".") + ".")
    sources = [first_in.setdefault(sentence, name) for sentence in sentences]
    new = [sentence for sentence, source in zip(sentences, sources, strict=True) if source == name]
    links = ", ".join(f"[{other}](#{other})" for other in dict.fromkeys(sources) if other != name)
    return " ".join([*new, *[f"See {links}."] * bool(links)])


def section(figure, pictured, first_in):
    name = figure["name"]
    rows = [
        (claim["paper"], claim["ours"], "yes" if claim["holds"] else f"**no**: {claim['test']}")
        for claim in figure["claims"]
    ]
    notes = [f"{figure['title']}. Runs: {said_once(figure['runs'], name, first_in)}"]
    notes += [f"Runs that hit their cap: {figure['capped']}."] * bool(figure["capped"])
    if figure["reconstructed"]:
        notes.append(f"Reconstructed: {said_once(figure['reconstructed'], name, first_in)}")
    picture = f"![{figure['title']}](images/{name}.png)\n\n" * pictured
    claims = table(("The paper", "Here", "Holds, or the test failed"), rows)
    return f"## {name}\n\n{' '.join(notes)}\n\n{picture}{claims}"


def main(folders):
    rooms = filter(None, (room(package, "experiments") for package in domains().values()))
    applications = {experiment.name for module in rooms for experiment in module.EXPERIMENTS}
    figures = {}
    for folder in folders:
        for figure in json.loads((folder / "result.json").read_text(encoding="utf-8"))["figures"]:
            figures[figure["name"]] = figure
            if figure["name"] in applications:
                shutil.copy(folder / f"{figure['name']}.png", DOCS / "images")
    first_in = {}
    sections = [section(figure, name in applications, first_in) for name, figure in figures.items()]
    page = "\n".join([INTRODUCTION, overview(figures.values()), *sections])
    (DOCS / "figures.md").write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main(map(Path, sys.argv[1:]))
