# Series L (H) and shunt C (F) that match a short antenna to 50 ohm: least worst reflection over 863 to 928 MHz.
# Right answer: 0.1798625672.
# Obtained by: SLSQP in nH and pF with complex arithmetic, on a growing set of frequencies.
param pi := 4*atan(1);
param Ra := 12;  param La := 5e-9;  param Ca := 4e-12;  param Z0 := 50;
var L >= 0, <= 100e-9, := 6.8e-9;
var C >= 0, <= 100e-12, := 5.6e-12;
var gamma >= 0, <= 1, := 0.5;
var tf >= 863e6, <= 928e6;
var X = 2*pi*tf*(L + La) - 1/(2*pi*tf*Ca);
var G = Ra/(Ra^2 + X^2);
var B = 2*pi*tf*C - X/(Ra^2 + X^2);
minimize reflection: gamma;
subject to tband: sqrt(((1/Z0 - G)^2 + B^2)/((1/Z0 + G)^2 + B^2)) <= gamma;
