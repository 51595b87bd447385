"""The method `information`: a cost or a cap on information, beside ordinary receivers."""
