"""When the terminal can take an extra call, or a new weekly service."""
