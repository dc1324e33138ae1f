"""Run as `python -m benchmarks.bench_registration [part ...]`."""
