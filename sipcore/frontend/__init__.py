"""Where problems come from: files, functions, or variables and operators."""
