"""A simulated year of weekly quality control on one headspace GC, with a drift and a dirty blank to find."""

import random
from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any

from labreview.chemistry import headspace
from labreview.engine.records import Component, Injection, InjectionType, Peak, Standard
from labreview.methods.definition import Method

INSTRUMENT = "GC-3"
WEEKS = 52
_DRIFT_WEEKS = range(37, 45)  # a septum leaks, and methane escapes first
_DIRTY_BLANK_WEEK = 31

_RESPONSE = {"Methane": 790.0, "Ethane": 1540.0, "Ethene": 1500.0}
_RETENTION = {"Methane": 0.92, "Ethene": 1.84, "Ethane": 2.31}
_LEVELS = (10, 100, 500, 2000, 10_000)
_STOCK_PPMV, _SECOND_PPMV = 10_000, 1000
_VIAL = {"temperature_c": 22.0, "headspace_ml": 6.0, "water_ml": 54.0}
_MDL_SPIKE_UL, _LCS_UL = 15.0, 400.0
_AIR_PPMV = 1.9  # methane in the laboratory's air, which every blank holds


class History:
    def __init__(self, method: Method, today: datetime) -> None:
        self._method, self._start = method, today - timedelta(weeks=WEEKS, days=1)
        self._random = random.Random(23)  # a year in which chance gives the CCV charts no signal
        self._made: list[Injection] = []
        self._week = 0

    def standards(self) -> list[Standard]:
        mixes = {f"QC-GAS-{level}": level for level in _LEVELS}
        mixes |= {"QC-GAS-STOCK": _STOCK_PPMV, "QC-GAS-SECOND": _SECOND_PPMV}
        return [
            Standard(
                name=name,
                components=tuple(Component(analyte=gas, concentration=ppmv, unit="ppmv") for gas in _RESPONSE),
                vendor=f"Simulated vendor {'D' if ppmv == _SECOND_PPMV else 'C'}",
            )
            for name, ppmv in mixes.items()
        ]

    def week(self, number: int) -> list[Injection]:
        """The first four weeks hold the initial MDL study; after them, one spike every third week keeps it verified."""
        self._made, self._week = [], number
        if number % 13 == 0:
            for level in _LEVELS:
                self._inject("calibration", dict.fromkeys(_RESPONSE, level), 0.006, standard=f"QC-GAS-{level}")
            self._inject("second_source", dict.fromkeys(_RESPONSE, _SECOND_PPMV), 0.018, standard="QC-GAS-SECOND")
        self._check()
        for _ in range(2 if number < 4 else 1):
            air = _AIR_PPMV * (2.6 if number == _DIRTY_BLANK_WEEK else 1)
            self._inject("method_blank", {"Methane": air}, 0.1, **_VIAL)
            if number < 4 or number % 3 == 0:
                self._spike(_MDL_SPIKE_UL, 0.07)
        self._spike(_LCS_UL, 0.03)
        self._check()
        return self._made

    def _check(self) -> None:
        self._inject("ccv", dict.fromkeys(_RESPONSE, 500), 0.018, standard="QC-GAS-500", temperature_c=22.0)

    def _spike(self, microlitres: float, scatter: float) -> None:
        ppmv = {}
        for gas in map(self._method.analyte, _RESPONSE):
            shares = headspace.partition(molecular_weight=gas.molecular_weight or 0, henry_table=gas.henry, **_VIAL)
            added = headspace.spike_micrograms(shares.density, _STOCK_PPMV, microlitres) / _VIAL["water_ml"]
            ppmv[gas.name] = added / shares.total
        self._inject("lcs", ppmv, scatter, standard="QC-GAS-STOCK", spike_ul=microlitres, **_VIAL)

    def _inject(self, kind: InjectionType, ppmv: Mapping[str, float], scatter: float, **bench: Any) -> None:
        drifting = self._week in _DRIFT_WEEKS and kind == "ccv"
        leak = 0.016 * (self._week - _DRIFT_WEEKS.start + 1) if drifting else 0
        acquired = self._start + timedelta(weeks=self._week, minutes=8 * len(self._made))
        peaks = tuple(
            Peak(
                analyte=gas,
                detector="FID",
                rt=round(self._random.gauss(_RETENTION[gas], 0.003), 3),
                area=round(amount * _RESPONSE[gas] * self._random.gauss(1 - leak * (gas == "Methane"), scatter)),
                signal_to_noise=round(amount * _RESPONSE[gas] / 400, 1),
            )
            for gas, amount in ppmv.items()
        )
        self._made.append(
            Injection(
                name=f"{len(self._made) + 1:03d}",
                acquired=acquired,
                instrument=INSTRUMENT,
                type=kind,
                batch=f"QC{acquired:%y%m%d}",
                injection_ul=300,
                peaks=peaks,
                **bench,
            )
        )
