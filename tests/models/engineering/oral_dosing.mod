# Least drug (mol) in six eight-hourly doses that keeps plasma between 50 and 150 nmol/L from hour 1 to hour 48.
# Right answer: 1.749660349e-05.
# Obtained by: linear program in micromoles on a growing set of times.
param ka := 0.9;  param ke := 0.08;  param Vd := 42;  param F := 0.7;
var dose {0..5} >= 0;
var t >= 1, <= 48;
var plasma = F*ka/(Vd*(ka - ke))*sum {j in 0..5} dose[j]*(exp(-ke*max(t - 8*j, 0)) - exp(-ka*max(t - 8*j, 0)));
minimize drug: sum {j in 0..5} dose[j];
subject to twindow: 50e-9 <= plasma <= 150e-9;
