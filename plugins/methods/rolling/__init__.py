"""The method `rolling`: a rolling horizon of MILP windows, with goal programming."""
