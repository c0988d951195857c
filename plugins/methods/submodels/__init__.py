"""MILPs over some of the calls, or over cut domains."""
