"""The programs that a Game compiles to, as Pyomo models, and the table of methods that chooses among them.

A module that states a program opens with its mathematics. There, unless it says otherwise, rows are those of a game
with no margin, common beliefs and types that are independent of the state. `Scaled` supplies the coefficients for the
other cases, and `Program.set_aim` adds any bounds on outcomes.
"""
