# One RC pole before a converter: lose at most 1 dB up to 1 kHz, and at least 30 dB from 50 kHz to 100 MHz.
# Right answer: infeasible (at most 28.11785 dB is possible at 50 kHz).
# Obtained by: closed form for the most attenuation at 50 kHz that the passband allows.
param pi := 4*atan(1);
var R >= 100, <= 100e3, := 4.7e3;
var C >= 100e-12, <= 1e-6, := 22e-9;
var tpass >= 1, <= 1e3;
var tstop >= 50e3, <= 100e6;
minimize resistance: R;
subject to tdroop: 10*log10(1 + (2*pi*tpass*R*C)^2) <= 1;
subject to treject: 10*log10(1 + (2*pi*tstop*R*C)^2) >= 30;
