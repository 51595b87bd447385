"""Tables of text, for terminals and notebooks."""
