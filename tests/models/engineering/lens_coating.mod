# Thicknesses (m) of a quarter-half coating on crown glass for the least worst reflectance from 400 to 750 nm.
# Right answer: 0.0316288117.
# Obtained by: SLSQP in units of 100 nm with complex Fresnel recursion, on a growing set of wavelengths.
param pi := 4*atan(1);
param n1 := 1.38;  param n2 := 2.1;  param ns := 1.52;
var d1 >= 60e-9, <= 130e-9, := 95e-9;
var d2 >= 90e-9, <= 160e-9, := 125e-9;
var Rmax := 0.04;
var tlam >= 400e-9, <= 750e-9;
var p1 = 2*pi*n1*d1/tlam;
var p2 = 2*pi*n2*d2/tlam;
var Br = cos(p1)*cos(p2) - n2/n1*sin(p1)*sin(p2);
var Bi = ns*(cos(p1)*sin(p2)/n2 + sin(p1)*cos(p2)/n1);
var Cr = ns*(cos(p1)*cos(p2) - n1/n2*sin(p1)*sin(p2));
var Ci = n1*sin(p1)*cos(p2) + n2*cos(p1)*sin(p2);
minimize reflectance: Rmax;
subject to tvisible: ((Br - Cr)^2 + (Bi - Ci)^2)/((Br + Cr)^2 + (Bi + Ci)^2) <= Rmax;
