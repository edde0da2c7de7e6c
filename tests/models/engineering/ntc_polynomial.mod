# Sixth-degree polynomial in kelvin closest (V) to the output of a thermistor divider from 273.15 to 373.15 K.
# Right answer: 0.0002204003715.
# Obtained by: Remez in 60 digits.
var c {0..6};
var err >= 0;
var t >= 273.15, <= 373.15;
var volts = 3.3*4700/(4700 + 10e3*exp(3950*(1/t - 1/298.15)));
minimize worst: err;
subject to tfit: -err <= sum {k in 0..6} c[k]*t^k - volts <= err;
