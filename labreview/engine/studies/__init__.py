"""Validation and detection limit studies. `kinds.py` lists them and computes any one."""
