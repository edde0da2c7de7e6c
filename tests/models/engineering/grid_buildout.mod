# Firm capacity (MW) as a cubic in the calendar year that covers demand and never falls: least discounted cost ($).
# Right answer: 1.910328514e+10.
# Obtained by: linear program in (year - 2035)/15 on a growing set of dates.
var c {0..3};
var tyear >= 2020, <= 2050;
var demand = 8000 + 40*(tyear - 2020) + 5000/(1 + exp(-(tyear - 2034)/2.5));
minimize cost: sum {y in 2020..2050} 95000/1.05^(y - 2020)*sum {k in 0..3} c[k]*y^k;
subject to treserve: sum {k in 0..3} c[k]*tyear^k >= 1.15*demand;
subject to tgrowth: sum {k in 1..3} k*c[k]*tyear^(k-1) >= 0;
