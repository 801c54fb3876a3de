"""The `exact` and `leap` engines: Numba kernels driven by the table of transitions."""
