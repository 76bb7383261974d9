"""From a log density to draws: grid search, proposal, emcee and diagnostics."""
