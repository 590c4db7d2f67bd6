"""The problems: their data, solutions, evaluators, file formats and generators."""
