# Most total current (A) in four buried cables while the top half metre of soil stays under 300 K.
# Right answer: 2939.686352.
# Obtained by: SLSQP in kiloamperes (convex) on a growing set of points in the soil.
param pi := 4*atan(1);
param rho := 1.2;  param Rac := 6e-5;
param across {1..4};  param depth {1..4};
var I {1..4} >= 0;
var tx >= -10, <= 10;
var tz >= 0, <= 0.5;
maximize current: sum {i in 1..4} I[i];
subject to tsoil: 288 + rho/(4*pi)*sum {i in 1..4} Rac*I[i]^2*log(((tx - across[i])^2 + (tz + depth[i])^2)/((tx - across[i])^2 + (tz - depth[i])^2)) <= 300;
data;
param across := 1 -1.5  2 -0.4  3 0.5  4 1.8;
param depth := 1 1.0  2 1.3  3 1.1  4 0.9;
