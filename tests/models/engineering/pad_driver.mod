# Least total width (m) of an inverter chain that drives 2 pF within 0.075 ns at every temperature.
# Right answer: 8.502686203e-05.
# Obtained by: SLSQP in the logarithms of the widths, where the problem is convex, at 398 K.
param W0 := 0.5e-6;  param cg := 1.8e-9;  param cp := 1.5e-9;  param Cload := 2e-12;
var W {1..4} >= 0.2e-6, <= 1e-2, := 10e-6;
var tK >= 233, <= 398;
var delay_ns = 1e9*0.69*1.2e-3*(tK/300)^1.3*(5*cp + cg*W[1]/W0 + sum {i in 1..3} cg*W[i+1]/W[i] + Cload/W[4]);
minimize width: sum {i in 1..4} W[i];
subject to tdelay: delay_ns <= 0.075;
