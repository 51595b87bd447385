"""The method `posteriors`: the best mixture of generated posteriors, for any formula."""
