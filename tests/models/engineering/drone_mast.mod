# Where, in UTM metres, to put a 25 m mast so that the longest range (m) to a survey drone is least.
# Right answer: 2629.979055.
# Obtained by: SLSQP in local kilometres (convex) on a growing set of times.
param pi := 4*atan(1);
var east;  var north;  var range;
var t >= 0, <= 1800;
var a = 2*pi*t/1800;
var x = 512400 + 2200*cos(a) + 600*cos(2*a + 0.7);
var y = 5403100 + 1900*sin(a) - 550*sin(2*a);
var z = 110 + 30*sin(3*a);
minimize longest: range;
subject to tlink: sqrt((x - east)^2 + (y - north)^2 + (z - 25)^2) <= range;
