"""Speed, memory and optimality, each beside a peer. `docs/benchmarks.md` has the method."""
