# Four-term Cauchy formula, wavelength in metres, closest to the Sellmeier index of crown glass from 400 to 1000 nm.
# Right answer: 1.188277084e-06.
# Obtained by: Remez in 60 digits.
var A;  var B;  var C;  var D;
var err;
var t >= 400e-9, <= 1000e-9;
var n = sqrt(1 + 1.0396*t^2/(t^2 - 6.0007e-15) + 0.2318*t^2/(t^2 - 2.0018e-14) + 1.0105*t^2/(t^2 - 1.0356e-10));
minimize worst: err;
subject to tindex: abs(A + B/t^2 + C/t^4 + D*t^2 - n) <= err;
