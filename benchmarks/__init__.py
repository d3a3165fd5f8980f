"""Side-by-side timings: `make bench`. docs/performance.md gives the method."""
