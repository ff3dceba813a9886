"""How routes are cut into stages: the paper's models PSTPT and LAGS, and an aggregated one."""
