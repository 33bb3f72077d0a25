"""Running a plan: its contract, the runner, sweeps, the journal and the cluster."""
