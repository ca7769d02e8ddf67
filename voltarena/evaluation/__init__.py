"""Playing and scoring policies: evaluations, the benchmark suite, statistics and datasets."""
