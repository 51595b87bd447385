"""What the sender commits to: a signalling scheme, or menus. Chances are floats, or fractions after an exact solve."""

from .menus import Menus
from .scheme import Scheme, Signal

Policy = Scheme | Menus

__all__ = ["Menus", "Policy", "Scheme", "Signal"]
