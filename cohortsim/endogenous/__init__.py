"""The three-period model of Cipriani and Makris (2001): chosen education, fertility, saving and retirement.

Users subclass `cohortsim.endogenous.model.Generation` and `Government` to try rules of their own.
"""
