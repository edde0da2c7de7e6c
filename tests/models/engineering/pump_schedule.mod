# Cheapest ($ a day) flows (m3/s) in six four-hour blocks that keep a water tower between 300 and 1800 m3.
# Right answer: 198.9527059.
# Obtained by: SLSQP in units of the mean flow (convex) on a growing set of times.
param pi := 4*atan(1);
param day := 86400;  param block := 14400;  param mean := 0.1;
param price {1..6};        # $/kWh
var q {1..6} >= 0, <= 0.3;
var V0;
var t >= 0, <= day;
var drawn = mean*(t - 0.5*day/(2*pi)*sin(2*pi*t/day) - 0.25*day/(4*pi)*sin(4*pi*t/day));
minimize bill: sum {i in 1..6} price[i]*block/3.6e6*9810*q[i]*(45 + 600*q[i]^2)/0.75;
subject to balance: block*sum {i in 1..6} q[i] = mean*day;
subject to tlevel: 300 <= V0 + sum {i in 1..6} q[i]*min(max(t - block*(i - 1), 0), block) - drawn <= 1800;
data;
param price := 1 0.07  2 0.10  3 0.16  4 0.14  5 0.22  6 0.09;
