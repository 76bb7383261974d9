"""One event's picks, turned into the plain arrays that likelihoods fit."""
