# Least feedback capacitor (F) for at most 5% peaking in a transimpedance amplifier, for any diode of 8 to 22 pF.
# Right answer: 2.201355235e-13.
# Obtained by: closed form from the Q of the second-order response at 22 pF.
param pi := 4*atan(1);
param Rf := 1e6;  param gbw := 100e6;
var Cf >= 0;
var tf >= 1, <= 1e9;
var tCin >= 8e-12, <= 22e-12;
minimize feedback: Cf;
subject to tpeaking: Rf/sqrt((1 - 2*pi*tf^2*Rf*(Cf + tCin)/gbw)^2 + (2*pi*tf*Rf*Cf + tf/gbw)^2) <= 1.05e6;
