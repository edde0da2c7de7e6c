# Weights of a symmetric 20-element line array at half-wave pitch: least sidelobe beyond 10 degrees.
# Right answer: 0.01051534707.
# Obtained by: closed form (Dolph), 1/T19(1/cos(pi/2 sin 10 deg)).
param pi := 4*atan(1);
param lambda := 0.03;  param pitch := 0.015;
var a {1..10} >= -1e12, <= 1e12;
var level >= 0, <= 1e12;
var theta >= 10, <= 90;
minimize sidelobe: level;
subject to boresight: 2*sum {k in 1..10} a[k] = 1;
subject to tlobes: -level <= 2*sum {k in 1..10} a[k]*cos(2*pi*(k - 0.5)*pitch/lambda*sin(theta*pi/180)) <= level;
