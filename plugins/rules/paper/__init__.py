"""The rules of the paper's model. They are on unless a config switches them off."""
