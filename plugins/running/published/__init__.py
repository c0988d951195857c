"""The copy of a plan for pilots, agents and the shift. It holds no cost."""
