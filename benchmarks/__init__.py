"""Speed and memory, as ratios beside RTKLIB. Run with `make benchmark`."""
