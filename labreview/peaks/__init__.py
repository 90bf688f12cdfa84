"""Signals and vendors' lists to a method's peaks: integrated, named and measured."""
