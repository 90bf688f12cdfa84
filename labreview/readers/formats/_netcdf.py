"""A netCDF file in which any attribute or variable may be missing, as vendors' ANDI files often have it."""

import io
import re
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labreview.readers.dates import readings
from labreview.readers.formats._base import ExportFile

_UNSET = 9e36  # netCDF fills what was never written with 9.97e36


def is_netcdf(file: ExportFile) -> bool:
    return file.content.startswith((b"CDF\x01", b"CDF\x02"))


def holds_scans(file: ExportFile) -> bool:
    return b"mass_values" in file.content[:65536]


class Dataset:
    def __init__(self, file: ExportFile) -> None:
        from scipy.io import netcdf_file

        class Unclosed(netcdf_file):
            """SciPy's finaliser trips over a header that it could not finish, and memory needs no closing."""

            def __del__(self) -> None:
                pass

        self._file = file
        try:
            with warnings.catch_warnings(action="ignore"):
                dataset = Unclosed(io.BytesIO(file.content), mmap=False)
        except Exception as error:  # SciPy raises whatever a damaged header leads it to
            raise file.cut_short("its netCDF header and data do not agree") from error
        self._attributes: dict[str, Any] = dataset._attributes
        self._variables: dict[str, Any] = dataset.variables

    def text(self, *names: str) -> str:
        return next(filter(None, (self._clean(self._attributes.get(name)) for name in names)), "")

    def number(self, name: str) -> float | None:
        """From an attribute or a variable: vendors use either."""
        values = self.values(name) if name in self._variables else _floats(self._attributes.get(name))
        return float(values[0]) if len(values) and np.isfinite(values[0]) else None

    def values(self, name: str) -> NDArray[np.float64]:
        """Scaled as the variable says; empty if it is missing, and NaN where it was never set."""
        variable = self._variables.get(name)
        if variable is None:
            return np.empty(0)
        values = _floats(variable.data)
        scale, offset = (_floats(getattr(variable, key, None)) for key in ("scale_factor", "add_offset"))
        with np.errstate(all="ignore"):
            values[~(np.abs(values) < _UNSET)] = np.nan
            scaled: NDArray[np.float64] = values * (scale[0] if scale[:1].any() else 1) + offset[:1].sum()
        return scaled

    def required(self, name: str) -> NDArray[np.float64]:
        values = self.values(name)
        if not len(values):
            raise self._file.refuse(f"it has no {name}")
        return values

    def texts(self, name: str) -> list[str]:
        data = getattr(self._variables.get(name), "data", None)
        if data is None or data.ndim != 2 or data.dtype.kind != "S" or not data.size:
            return []
        return [self._clean(row.tobytes()) for row in data]

    def time(self, name: str) -> str:
        """ChemStation marks its local time as +0000, and gives the true offset in an attribute of its own."""
        stamp, own = self.text(name), self.text("HP_injection_time")
        if not own or not stamp.endswith("+0000") or not readings(stamp):
            return stamp or own
        offset = re.search(r"[-+]\d{4}$", own)
        return stamp.removesuffix("+0000") + (offset[0] if offset else "")

    def _clean(self, value: object) -> str:
        """Some vendors leave what was in memory after the text."""
        return self._file.decoded(re.split(rb"[\x00-\x1f]", value)[0]).strip() if isinstance(value, bytes) else ""


def _floats(data: object) -> NDArray[np.float64]:
    array = np.asarray(data)
    with np.errstate(all="ignore"):
        return array.astype(np.float64).ravel() if array.dtype.kind in "fiu" else np.empty(0)
