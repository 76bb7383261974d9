"""Deterministic methods that check a posterior or prepare observations for one."""
