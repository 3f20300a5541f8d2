function mpc = coast_and_isle
% An invented system for configs/system.toml: a mainland of five buses, and an isle that a DC line feeds.
mpc.version = '2';
mpc.baseMVA = 100;

% bus type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
	1	3	0	0	0	0	1	1	0	220	1	1.1	0.9;
	2	1	260	0	0	0	1	1	0	220	1	1.1	0.9;
	3	2	280	0	0	0	1	1	0	220	1	1.1	0.9;
	4	2	240	0	0	0	1	1	0	220	1	1.1	0.9;
	5	1	20	0	0	0	1	1	0	220	1	1.1	0.9;
	6	3	70	0	0	0	2	1	0	110	1	1.1	0.9;
];

% bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
	1	0	0	0	0	1	100	1	400	120;
	3	0	0	0	0	1	100	1	300	60;
	4	0	0	0	0	1	100	1	200	40;
	2	0	0	0	0	1	100	1	120	20;
	1	0	0	0	0	1	100	1	60	0;
	6	0	0	0	0	1	100	1	80	0;
];

% from to r x b rateA rateB rateC ratio angle status angmin angmax
mpc.branch = [
	1	2	0	0.03	0	380	0	0	0	0	1	-30	30;
	1	4	0	0.04	0	330	0	0	0	0	1	-30	30;
	2	3	0	0.02	0	260	0	0	0	0	1	-30	30;
	3	4	0	0.03	0	260	0	0	0	0	1	-30	30;
	4	5	0	0.05	0	150	0	0	0	0	1	-30	30;
	3	5	0	0.06	0	150	0	0	0	0	1	-30	30;
];

% Piecewise linear: 1, startup, shutdown, points, then MW and cost of each point
mpc.gencost = [
	1	9000	0	3	120	3400	300	7000	400	9600;
	1	3000	0	3	60	3000	200	7900	300	12100;
	1	2000	0	3	40	2200	140	6200	200	9200;
	1	300	0	3	20	1900	80	6400	120	10000;
	1	0	0	3	0	0	30	60	60	120;
	1	0	0	3	0	0	50	6000	80	10500;
];

% from to status Pf Pt Qf Qt Vf Vt Pmin Pmax QminF QmaxF QminT QmaxT loss0 loss1
mpc.dcline = [
	4	6	1	0	0	0	0	1	1	0	65	0	0	0	0	0.5	0.02;
];

mpc.gen_name = {'ridge_coal'; 'harbour_gas'; 'valley_gas'; 'town_peaker'; 'river_hydro'; 'isle_diesel'};
mpc.genfuel = {'coal'; 'gas'; 'gas'; 'gas'; 'hydro'; 'oil'};
