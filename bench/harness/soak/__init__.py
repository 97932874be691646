"""Many clients at once on one server, with every reply checked. See docs/benchmarks.md."""
