"""The sidebar, operators that run in steps, the mouse, and overlays."""
