"""Speed, as ratios to peers in one run: `python -m experiments.benchmarks`.

`python -m experiments.benchmarks.loops` shows where each kernel's time goes.
"""
