# Spring (N/m) and dashpot (N s/m) of a 1.2 t tuned mass for the least deck amplitude (m) under walking.
# Right answer: 0.0003418888682.
# Obtained by: SLSQP on the dimensionless problem with a growing set of frequencies.
param pi := 4*atan(1);
param M := 40e3;  param K := 6.3e6;  param D := 5e3;  param m := 1200;  param F := 280;
var k >= 0, := 1.8e5;
var c >= 0, := 2000;
var amplitude := 1e-3;
var tf >= 0.1, <= 20;
var w = 2*pi*tf;
var re = (K - M*w^2)*(k - m*w^2) - m*k*w^2 - D*c*w^2;
var im = w*(c*(K - (M + m)*w^2) + D*(k - m*w^2));
minimize worst: amplitude;
subject to tdeck: F*sqrt(((k - m*w^2)^2 + (c*w)^2)/(re^2 + im^2)) <= amplitude;
