"""From an expression in the syntax tree to a closure that evaluates it."""

from sipmod_parser.compiling import operators, scalars

scalars.COMPILERS.update(operators.COMPILERS)
