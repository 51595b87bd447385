"""No-regret learning. The parts, from the most basic:

decisions, minimisers, rounds, no_regret, applications, learners, checkpoints, estimation, live, simulation.
"""

from typing import Any

# A JSON object. Nothing is known of one that came from a file, so its reader checks each part where it is used.
Json = dict[str, Any]
