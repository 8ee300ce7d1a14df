function mpc = four_bus
%FOUR_BUS  A ring with a spur; it's in 50 MVA per unit.
mpc.version = '2';
mpc.baseMVA = 100/2;
%{
mpc.baseMVA = 1;
%}
%	bus	type	Pd	Qd	Gs	Bs	area	Vm	Va	kV	zone	Vmax	Vmin
mpc.bus = [
	10	3	0	0	0	0	1	1	0	330	1	1.1	0.9;
	20	1	50/3	0	0	0	1	1	0	330	1	1.1	0.9;  % a comment ] ;
	35	1	90	0	2	0	1	1	0	110	1	1.1	0.9
	47	1	-15	0	0	0	1	1	0	110	1	1.1	0.9;
	99	4	7	0	0	0	1	1	0	110	1	1.1	0.9;
];
mpc.gen = [
	10	60	0	Inf	-Inf	1	100	1	Inf	0;
	20, 30, 0, 0, 0, 1, 100, 1, 40, 10;
	20	0	0	0	0	1	100	0	40	0;
	99	0	0	0	0	1	100	1	40	0;
	35	0	0	0	0	1	100	1	0	-5;
];
mpc.branch = [
	10	20	0	0.1	0	80	0	0	0	0	1;
	20	35	0	0.2	0	0	0	0	1.05	-3	1;
	10	35	0	-0.02	0	70	0	0	0.95	0	1;
	35	47	0	0.1	0	20 ...
		0	0	0	0	1;
	10	20	0	0.1	0	80	0	0	0	0	0;
	47	99	0	0.1	0	80	0	0	0	0	1;
];
mpc.dcline = [
	10	47	1	0	0	0	0	1	1	-5	30	-Inf	Inf	-Inf	Inf	0	0.01;
];
mpc.gencost = [
	2	0	0	2	12	100	0	0;
	2	0	0	3	0.1	20	100	0;
	1	0	0	2	0	0	40	800;
	2	0	0	1	0	0	0	0;
	2	0	0	1	0	0	0	0;
];
mpc.bus_name = {
	'St John''s; 100% ]';
	"Quay";
	'Mill }';
	'Farm';
	'Old';
};
mpc.genfuel = {'hydro'; 'coal'; 'coal'; 'coal'; 'dl'};
