"""The dual separation programs: the duals of the coupling LP, of the FTRL step, and of the best menus.

Each has one row per action profile, of which an oracle finds the most violated. The primal answer is read from
the rows' multipliers.
"""
