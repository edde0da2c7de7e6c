# Least volume (m3) of a straight-tapered timber cantilever with a tip load and a line load.
# Right answer: 0.3104673896.
# Obtained by: closed form; the depth needed is concave, so the best taper is its tangent at midspan.
param span := 6;  param b := 0.14;  param P := 5e3;  param q := 8e3;
var hroot >= 0.05, <= 2, := 0.8;
var hend >= 0.05, <= 2, := 0.4;
var t >= 0, <= span;       # metres from the tip
minimize volume: b*span*(hroot + hend)/2;
subject to tbending: 6*(P*t + q*t^2/2)/(b*(hend + (hroot - hend)*t/span)^2) <= 16e6;
