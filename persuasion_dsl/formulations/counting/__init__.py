"""Receivers who are alike, by counting them."""
