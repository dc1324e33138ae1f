import benchmarks.bench_molecules as about
from benchmarks.bench_molecules import energies, poses, searches, verdicts
from benchmarks.harness import Part, run_parts

PARTS = [
    Part(poses.poses, "No"),
    Part(searches.lowest, "Yes"),
    Part(verdicts.complete, "No"),
    Part(energies.force_field, "No"),
]

if __name__ == "__main__":
    run_parts(about.__doc__, PARTS)
