"""Where agents meet equations: distances, verdicts, trials and fits."""
