"""The nouns of the model: instances, plans, choices and costs. No files, plugins or solvers."""
