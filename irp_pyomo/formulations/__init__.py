"""Declarative Pyomo models: data in, `ConcreteModel` out. Nothing here solves."""
