"""The questions that come after a solve: belief, trade-offs, conflicts and pictures."""
