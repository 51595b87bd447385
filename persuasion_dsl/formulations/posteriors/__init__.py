"""Programs for formulas of the posterior, a folder for each method. `peaks` is the global search that two share."""
