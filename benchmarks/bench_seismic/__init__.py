"""Run as `python -m benchmarks.bench_seismic [PART...]`."""
