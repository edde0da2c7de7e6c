# Least prestress (N) in an 18 m beam with a straight tendon, within the stress limits (Pa) at transfer and in service.
# Right answer: infeasible (at most 10200 N/m of live load can be carried).
# Obtained by: linear program in MN and MPa for the largest live load that can be carried; 12000 N/m is asked.
param span := 18;  param A := 0.36;  param Z := 0.054;    # 0.4 m by 0.9 m
param dead := 9000;  param live := 12000;  param kept := 0.8;
var P >= 0;
var Pe >= 0;               # force times eccentricity, N m
var t >= 0, <= span;
var Mdead = dead*t*(span - t)/2;
var Mfull = (dead + live)*t*(span - t)/2;
minimize force: P;
subject to cover: Pe <= 0.35*P;
subject to ttop0: -1e6 <= P/A - Pe/Z + Mdead/Z <= 18e6;
subject to tbottom0: -1e6 <= P/A + Pe/Z - Mdead/Z <= 18e6;
subject to ttop1: 0 <= kept*(P/A - Pe/Z) + Mfull/Z <= 20e6;
subject to tbottom1: 0 <= kept*(P/A + Pe/Z) - Mfull/Z <= 20e6;
