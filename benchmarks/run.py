"""Print the tables of docs/performance.md: python benchmarks/run.py [offline] [online] [bandits] [growth] [regret]"""

import sys
from importlib import import_module

PARTS = ("offline", "online", "bandits", "growth", "regret")

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(PARTS):
        sys.exit(__doc__)
    for part in sys.argv[1:] or PARTS:
        import_module(part).main()
