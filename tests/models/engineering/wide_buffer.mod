# Cheapest ($/L) mix of five buffers (mol/L) with a capacity of 0.02 mol/L per pH for [H+] from 1e-9 to 1e-4 mol/L.
# Right answer: 0.8726255915.
# Obtained by: linear program on a growing set of pH values.
param pKa {1..5};  param price {1..5};     # acetate, MES, phosphate, Tris, borate; $/mol
param Ka {i in 1..5} := 10^(-pKa[i]);
var c {1..5} >= 0, <= 1;
var tH >= 1e-9, <= 1e-4;
minimize cost: sum {i in 1..5} price[i]*c[i];
subject to tcapacity: log(10)*(tH + 1e-14/tH + sum {i in 1..5} c[i]*Ka[i]*tH/(Ka[i] + tH)^2) >= 0.02;
data;
param pKa := 1 4.76  2 6.15  3 7.20  4 8.07  5 9.24;
param price := 1 3  2 60  3 6  4 14  5 4;
