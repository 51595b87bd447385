"""Menus for type reporting, through the extended formulation."""
