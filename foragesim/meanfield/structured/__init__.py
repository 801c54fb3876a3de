"""The structured mean field: infinitely many agents, with behaviour at a finite speed."""
