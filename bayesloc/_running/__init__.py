"""Catalogues: batches of events on one core, on all of them, or on a cluster."""
