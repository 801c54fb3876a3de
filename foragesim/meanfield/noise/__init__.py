"""What chance does to a finite population: the linear-noise approximation, and its limits."""
