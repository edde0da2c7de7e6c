# Powers (W) of six ring heaters for the least deviation (K) from 423.15 K across a 300 mm wafer.
# Right answer: 0.7225072063.
# Obtained by: linear program on a growing set of radii.
param ring {j in 1..6} := 0.03*j - 0.015;
var P {1..6} >= 0, <= 1e12;
var spread;
var tr >= 0, <= 0.15;
var kelvin = 295 + (1 - 0.12*(tr/0.15)^6)*sum {j in 1..6} P[j]*(0.05 + 0.25*(exp(-((tr - ring[j])/0.035)^2) + exp(-((tr + ring[j])/0.035)^2)));
minimize deviation: spread;
subject to tuniform: abs(kelvin - 423.15) <= spread;
