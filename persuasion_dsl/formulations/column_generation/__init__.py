"""Column generation, for games with too many signals to list. This is the method `generate`.

The restricted master is the persuasive polytope on a pool of signals (`program`), and its dual gives prices (`master`).
Pricing looks for a signal with a positive reduced cost: by `local_search`, by `enumeration`, or exactly by a
mixed-integer program (`pricing`). `rounds` alternates between the two. Printed texts call the pricing problem the
separation program, and the reduced cost the surplus.
"""
