"""Ways to write, inside the menus program, what menus are worth to the sender against a type profile."""
