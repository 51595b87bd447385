"""Showing a program to people and to other solvers: listings, exports and the HTML report."""
