"""An OpenLab CDS 2 injection (.dx): injection.acmd describes it, and each signal is a ChemStation .ch."""

from labreview.readers.formats._agilent import signal_name
from labreview.readers.formats._agilent_signal import read_signal
from labreview.readers.formats._base import ExportFile
from labreview.readers.formats._openlab import is_of_kind, members
from labreview.readers.formats._part import Part
from labreview.readers.formats._xml import parsed, text_of

NAME = "Agilent OpenLab CDS injection (.dx)"
EXPECTED = "a zip with injection.acmd and a .CH file for each signal"
RESEMBLES = r"\.dx$"


def recognises(file: ExportFile) -> bool:
    return is_of_kind(file, ".dx")


def read(file: ExportFile) -> list[Part]:
    found, others = members(file, "injection.acmd", ".ch")
    if "injection.acmd" not in found:
        raise file.cut_short("it has no injection.acmd")
    details = parsed(found["injection.acmd"]).find("InjectionInfo")
    part = Part(
        name=file.stem,
        sample_name=text_of(details, "SampleName"),
        acquired=text_of(details, "RunDateTime"),
        operator=text_of(details, "RunOperator"),
    )
    unread = []
    for signal in details.iterfind("Signals/Signal") if details is not None else ():
        name, trace_id = text_of(signal, "ChannelName") or text_of(signal, "Description"), text_of(signal, "TraceId")
        if member := found.get(f"{trace_id.casefold()}.ch"):
            (trace,) = read_signal(member, detector=signal_name(name)).traces
            if (declared := text_of(signal, "NumberOfValues")) not in ("", "0", str(len(trace.values))):
                raise file.cut_short(f"{name} declares {declared[:20]} points and holds {len(trace.values):,}")
            part.traces.append(trace)
        elif "/Signal" in text_of(signal, "Encoding"):
            raise file.cut_short(f"its signal {name} is missing")
        elif "InstrumentTrace" not in text_of(signal, "Encoding"):  # such as the oven's temperature
            unread.append(name)
    if any("msscan" in name.casefold() for name in others):
        unread.append("the mass spectra (export them as ANDI or mzML)")
    if not part.traces:
        raise file.refuse(f"it holds no GC detector's signal{', only ' + '; '.join(unread) if unread else ''}")
    part.traces.sort(key=lambda trace: trace.detector)
    part.notes += [f"Not read: {'; '.join(unread)}."] if unread else []
    return [part]
