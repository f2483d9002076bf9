"""One file for each measure, with a `RULE` that `expressions.measure` finds by the file's name."""
