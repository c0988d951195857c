"""Charts are laid out once, as plain shapes. SVG and matplotlib only paint them."""
