# Most cash today ($) from shares, a loan and calls that cannot lose at expiry. The 100 call is quoted too high.
# Right answer: unbounded (calls = s*(1, -2, 1, 0) is feasible for every s >= 0).
# Obtained by: inspection; the 90/100/110 butterfly never pays less than zero, and brings in $0.30 each time.
param strike {1..4};  param quote {1..4};
var calls {1..4};
var shares;
var deposit;
var tprice >= 0, <= 500;
maximize cash: -(100*shares + deposit + sum {k in 1..4} quote[k]*calls[k]);
subject to tsafe: shares*tprice + 1.02*deposit + sum {k in 1..4} calls[k]*max(tprice - strike[k], 0) >= 0;
data;
param strike := 1 90  2 100  3 110  4 120;
param quote := 1 13.9  2 8.8  3 3.4  4 1.3;
