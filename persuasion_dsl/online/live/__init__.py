"""Learners as users drive them: start one, take turns with it, save it and resume it."""
