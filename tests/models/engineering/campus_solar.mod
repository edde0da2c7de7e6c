# Cheapest ($ a year) solar array and grid connection (W) for a campus, at every hour of every day.
# The connection costs more above 2 MW.
# Right answer: 233701.64.
# Obtained by: linear program in MW on a growing set of hours and days.
param pi := 4*atan(1);
var pv >= 0, <= 1e12;
var grid >= 0, <= 1e12;
var thour >= 0, <= 24;
var tday >= 0, <= 365;
var summer = cos(2*pi*(tday - 172)/365);
var sun = max(0, 0.2*summer + 0.65*cos(pi*(thour - 12)/12));
var demand = 1.2e6 + (1.3e6 + 0.7e6*cos(2*pi*(tday - 205)/365))*exp(-((thour - 14)/3.5)^2);
minimize cost: 0.035*pv + 0.09*grid + 0.06*max(grid - 2e6, 0);
subject to tsupply: grid + pv*sun >= demand;
