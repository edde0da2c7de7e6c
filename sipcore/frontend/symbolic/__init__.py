"""Variables, and the arrays of formulas that operators and NumPy make of them."""
