# Unity-gain Sallen-Key low-pass: least gain (dB) at 200 kHz with the audio band flat to 0.5 dB.
# Right answer: -38.13651723.
# Obtained by: closed form; the peak touches +0.5 dB and the band edge -0.5 dB.
param pi := 4*atan(1);
param R := 10e3;
param ws := 2*pi*200e3;
var C1 >= 1e-12, <= 1e-6, := 1e-9;
var C2 >= 1e-12, <= 1e-6, := 470e-12;
var tf >= 10, <= 20e3;
minimize alias_dB: -10*log10((1 - ws^2*R^2*C1*C2)^2 + (2*ws*R*C2)^2);
subject to tflat: -0.5 <= -10*log10((1 - (2*pi*tf*R)^2*C1*C2)^2 + (4*pi*tf*R*C2)^2) <= 0.5;
