"""Valuations: ways to state, inside a menus program, the sender's value against one type profile in one state."""
