# Least-squares quintic from 16-bit counts to pascals (objective in Pa^2), which must curve upwards over the whole range.
# Right answer: 3492326.974.
# Obtained by: SLSQP (convex) in an orthonormal basis on a growing set of counts.
param counts {i in 1..13} := 5000*i - 3000;
param pascal {1..13};
var c {0..5};
var t >= 0, <= 65535;
minimize squares: sum {i in 1..13} (sum {k in 0..5} c[k]*counts[i]^k - pascal[i])^2;
subject to tconvex: sum {k in 2..5} k*(k-1)*c[k]*t^(k-2) >= 0;
data;
param pascal := 1 24150  2 83800  3 144300  4 203850  5 264200  6 323900  7 384550
  8 444900  9 506950  10 571100  11 639600  12 716900  13 808100;
