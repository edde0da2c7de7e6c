# Cheapest ($) diameters (m) of a 12 km gravity main in three lengths, with 150 kPa kept over two hills.
# Right answer: 4001236.543.
# Obtained by: SLSQP in the three head losses (convex) on a growing set of chainages.
param pi := 4*atan(1);
param Q := 0.25;  param darcy := 0.018;  param g := 9.81;
var D {1..3} >= 0.1, <= 2;
var t >= 0, <= 12000;
var ground = 100 - 0.006*t + 32*exp(-((t - 5200)/700)^2) + 30*exp(-((t - 9800)/500)^2);
var head = 125 - 8*darcy*Q^2/(g*pi^2)*sum {i in 1..3} min(max(t - 4000*(i - 1), 0), 4000)/D[i]^5;
minimize cost: sum {i in 1..3} 4000*900*D[i]^1.4;
subject to tpressure: 1000*g*(head - ground) >= 150e3;
