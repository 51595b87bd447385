"""Programs for any formula of the posterior, and the global search that prices their posteriors."""
