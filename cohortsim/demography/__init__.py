"""Mortality, fertility and migration schedules, and the populations they produce."""
