# Cheapest ($) zero-coupon bonds worth at least a pension's payments for every level and slope of the yield curve.
# Right answer: 144792164.
# Obtained by: linear program in millions on a growing set of curves.
param years {1..5};  param quote {1..5};
var face {1..5} >= 0;
var tlevel >= 0.005, <= 0.09;
var tslope >= -0.02, <= 0.02;
minimize outlay: sum {j in 1..5} quote[j]*face[j];
subject to tfunded: sum {j in 1..5} face[j]*exp(-years[j]*(tlevel + tslope*exp(-years[j]/8)))
    >= sum {y in 1..30} 12e6*0.97^y*exp(-y*(tlevel + tslope*exp(-y/8)));
data;
param years := 1 2  2 5  3 10  4 20  5 30;
param quote := 1 0.9305  2 0.8270  3 0.6737  4 0.4449  5 0.2952;
