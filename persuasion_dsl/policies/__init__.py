"""What the sender commits to: a signalling scheme, or menus, in floats or in fractions."""

from .menus import Menus
from .scheme import Scheme, Signal

Policy = Scheme | Menus

__all__ = ["Menus", "Policy", "Scheme", "Signal"]
