"""Charts are laid out once, as plain shapes. SVG and matplotlib only paint them.

A converter from SVG would be a large dependency in place of one small painter.
"""
