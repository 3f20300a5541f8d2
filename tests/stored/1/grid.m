function mpc = grid
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0; 2 1 120 0 0];
mpc.gen = [1 0 0 0 0 1 100 1 150 0; 2 0 0 0 0 1 100 1 80 0];
mpc.branch = [1 2 0 0.1 0 70 0 0 0 0 1];
mpc.gencost = [2 0 0 3 0.05 10 0; 2 0 0 3 0.1 30 0];
