# Cheapest bulk and ceramic capacitance (F) that hold a power rail under 5 milliohm from 100 Hz to 5 MHz.
# Right answer: 1.411164333.
# Obtained by: SLSQP in numbers of parts, on a growing set of frequencies.
param pi := 4*atan(1);
param Rvrm := 1e-3;  param Lvrm := 20e-9;  param Zmax := 5e-3;
param Cb1 := 470e-6;  param Rb := 9e-3;  param Lb := 3e-9;      # one polymer part, $0.45
param Cc1 := 22e-6;   param Rc := 3e-3;  param Lc := 0.8e-9;    # one ceramic part, $0.06
var Cbulk >= 0, := 2e-3;
var Ccer >= 0, := 400e-6;
var tf >= 100, <= 5e6;
var w = 2*pi*tf;
var Xb = w*Lb - 1/(w*Cb1);
var Xc = w*Lc - 1/(w*Cc1);
var G = Rvrm/(Rvrm^2 + (w*Lvrm)^2) + Cbulk/Cb1*Rb/(Rb^2 + Xb^2) + Ccer/Cc1*Rc/(Rc^2 + Xc^2);
var B = w*Lvrm/(Rvrm^2 + (w*Lvrm)^2) + Cbulk/Cb1*Xb/(Rb^2 + Xb^2) + Ccer/Cc1*Xc/(Rc^2 + Xc^2);
minimize dollars: 0.45*Cbulk/Cb1 + 0.06*Ccer/Cc1;
subject to timpedance: 1/sqrt(G^2 + B^2) <= Zmax;
