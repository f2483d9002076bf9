"""Questions about a model: belief, report, sweep, max_belief and explain."""
