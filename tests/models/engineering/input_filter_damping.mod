# Smallest blocking capacitor (F) in the R-C damper of a converter's LC input filter, for a peak of 1 ohm.
# Right answer: 8.527716808e-05.
# Obtained by: closed form from the frequency at which the impedance does not depend on Rd.
param pi := 4*atan(1);
param L := 22e-6;  param C := 40e-6;
var Cd >= 0, <= 1e12, := 220e-6;
var Rd >= 0, <= 1e12, := 1;
var tf >= 10, <= 30e6;
var w = 2*pi*tf;
var G = w^2*Cd^2*Rd/(1 + (w*Rd*Cd)^2);
var B = w*C - 1/(w*L) + w*Cd/(1 + (w*Rd*Cd)^2);
minimize capacitor: Cd;
subject to tpeak: 1/sqrt(G^2 + B^2) <= 1;
