# Shortest clock period (s) for a ring of four registers and a bypass, over supply and temperature.
# The skews round each loop add to zero; one of the three loop equations is redundant.
# Right answer: 6.830320637e-10.
# Obtained by: linear program in picoseconds on a growing set of corners.
param logic {1..5};  param wire {1..5};  param fastest {1..5};
var skew {1..5};          # capture minus launch, at the nominal corner: 1-2, 2-3, 3-4, 4-1, 1-3
var period >= 0;
var tV >= 0.72, <= 0.88;
var tK >= 233, <= 398;
var gate = (tV/0.8)*(0.45/(tV - 0.35 + 0.0007*(tK - 300)))^1.3*(tK/300)^0.6;
minimize clock: period;
subject to tsetup {e in 1..5}: (logic[e] - skew[e])*gate + wire[e]*(1 + 0.0039*(tK - 300)) + 35e-12 <= period;
subject to thold {e in 1..5}: (fastest[e] - skew[e])*gate >= 20e-12;
subject to ring: skew[1] + skew[2] + skew[3] + skew[4] = 0;
subject to upper: skew[1] + skew[2] - skew[5] = 0;
subject to lower: skew[5] + skew[3] + skew[4] = 0;
data;
param logic := 1 620e-12  2 410e-12  3 550e-12  4 330e-12  5 380e-12;
param wire := 1 60e-12  2 140e-12  3 45e-12  4 90e-12  5 70e-12;
param fastest := 1 240e-12  2 120e-12  3 200e-12  4 90e-12  5 210e-12;
