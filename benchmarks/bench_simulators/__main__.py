"""optim on simulators' problems

CUTEst (Gould, Orban and Toint) is taken from S2MPJ (Gratton and Toint) as the package optiprofiler
ships it: the problems with 2 to 12 variables and at most 40 terms, less HS88 to HS92, which are
slow. A checksum of the name splits them into a half for tuning and the half reported here. Each
run starts from the problem's own point, and a repeated point is free for every solver.
"""

from benchmarks.bench_simulators.constrained import constraints
from benchmarks.bench_simulators.fits import fits
from benchmarks.bench_simulators.rough import rough
from benchmarks.harness import Part, run_parts

if __name__ == "__main__":
    parts = [Part(constraints, "No"), Part(rough, "No"), Part(fits, "No; CUTEst's equations were")]
    run_parts(__doc__, parts)
