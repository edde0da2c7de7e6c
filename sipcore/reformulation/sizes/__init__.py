"""How large the variables, the rows and the objective of a problem are likely to be."""
