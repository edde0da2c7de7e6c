# Most integral gain (W/(K s)) of a PI loop round an oven with two lags and a dead time, for a sensitivity of at most 1.4.
# Right answer: 0.06663427978.
# Obtained by: SLSQP from the given (stable) start, on a growing set of frequencies.
param gain := 0.08;  param lag1 := 600;  param lag2 := 90;  param dead := 30;
var kp >= 0, <= 100, := 10;
var ki >= 0, <= 0.5, := 0.01;
var tw >= 1e-6, <= 10;     # rad/s
var mag = gain/sqrt((1 + (tw*lag1)^2)*(1 + (tw*lag2)^2));
var phase = -atan(tw*lag1) - atan(tw*lag2) - tw*dead;
var Lre = mag*(kp*cos(phase) + ki/tw*sin(phase));
var Lim = mag*(kp*sin(phase) - ki/tw*cos(phase));
maximize integral_gain: ki;
subject to tsensitivity: 1/sqrt((1 + Lre)^2 + Lim^2) <= 1.4;
