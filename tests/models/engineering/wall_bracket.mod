# Lightest (kg) two-bar steel bracket for 50 kN that may swing 60 degrees either side of vertical.
# Right answer: 16.33874801.
# Obtained by: closed form; the cosine of the strut's angle is (sqrt(5) - 1)/2.
param pi := 4*atan(1);
param reach := 2;  param P := 50e3;  param allow := 160e6;
var Atie >= 1e-6, := 1e-3;
var Astrut >= 1e-6, := 1e-3;
var H >= 0.2, <= 6, := 1;
var theta >= -pi/3, <= pi/3;
minimize mass: 7850*(Atie*reach + Astrut*sqrt(reach^2 + H^2));
subject to ttie: abs(P*(sin(theta) + cos(theta)*reach/H))/Atie <= allow;
subject to tstrut: abs(P*cos(theta)*sqrt(reach^2 + H^2)/H)/Astrut <= allow;
