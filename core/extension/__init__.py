"""How plugins are declared, found, configured and bound to an instance."""
