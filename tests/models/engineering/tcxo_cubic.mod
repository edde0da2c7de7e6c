# Can a cubic in kelvin hold a 26 MHz crystal within 7 Hz from 233.15 to 358.15 K?
# Right answer: infeasible (the best cubic is off by 10.07084 Hz).
# Obtained by: Remez in 60 digits for the least error that any cubic reaches.
param f0 := 26e6;
var c {0..3};
var tK >= 233.15, <= 358.15;
var d = tK - 298.15;
var drift = f0*(-0.25e-6*d - 0.6e-9*d^2 + 1.0e-10*d^3 + 1.9e-13*d^4 - 8e-16*d^5);
minimize cubic_term: abs(c[3]);
subject to tstability: -7 <= drift - sum {k in 0..3} c[k]*tK^k <= 7;
