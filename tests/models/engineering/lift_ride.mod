# Smoothest 60 m lift ride in 20 s, a polynomial in seconds, at up to 4.8 m/s and 1 m/s2: least integral of jerk squared.
# The equation no_net_impulse is redundant.
# Right answer: 1.099645714.
# Obtained by: SLSQP (convex) in a basis that meets the end conditions, on a growing set of times.
param T := 20;
var c {0..9};
var t >= 0, <= T;
minimize jerk: sum {i in 3..9, j in 3..9} i*(i-1)*(i-2)*j*(j-1)*(j-2)*c[i]*c[j]*T^(i+j-5)/(i+j-5);
subject to at_rest {k in 0..2}: c[k] = 0;
subject to arrive: sum {k in 0..9} c[k]*T^k = 60;
subject to halt: sum {k in 1..9} k*c[k]*T^(k-1) = 0;
subject to settle: sum {k in 2..9} k*(k-1)*c[k]*T^(k-2) = 0;
subject to no_net_impulse: sum {k in 2..9} k*c[k]*T^(k-1) = 0;
subject to tspeed: sum {k in 1..9} k*c[k]*t^(k-1) <= 4.8;
subject to taccel: abs(sum {k in 2..9} k*(k-1)*c[k]*t^(k-2)) <= 1;
