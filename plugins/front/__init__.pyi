from .sweep import pareto as pareto
