# 47-tap linear-phase low-pass at 48 kHz: least stopband ripple, with ten times as much allowed in the passband.
# Right answer: 0.0005959841014.
# Obtained by: linear program on a growing set of frequencies.
param pi := 4*atan(1);
param fs := 48000;
var h {0..23};
var ripple;
var tpass >= 0, <= 8000;
var tstop >= 11000, <= 24000;
minimize stop_ripple: ripple;
subject to tpassband: abs(h[0] + 2*sum {k in 1..23} h[k]*cos(2*pi*k*tpass/fs) - 1) <= 10*ripple;
subject to tstopband: abs(h[0] + 2*sum {k in 1..23} h[k]*cos(2*pi*k*tstop/fs)) <= ripple;
