"""Methods that alternate cuts and a master MILP: the paper's subgradient one, and Benders'."""
