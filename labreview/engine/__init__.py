"""Inputs and a method in; results, checks, qualifiers and their working out."""
