import struct

import numpy as np

from tests.readers.formats.simulated import SIGNAL, lines


def chemstation_report():
    return lines(
        r"Data File C:\DATA\MARCH\V07.D",
        "Sample Name: well 7",
        "Acq. Operator   : bench                          Seq. Line :   3",
        "Acq. Instrument : GC two                          Location : Vial 7",
        "Injection Date  : 3/14/2026 1:05:07 PM                 Inj :   1",
        "Dilution              :      5.0000",
        "Signal 1: FID1 A, Front",
        "Peak RetTime Type  Width     Area      Height     Area    Name",
        "  #   [min]        [min]   [pA*s]      [pA]         %",
        "----|-------|----|-------|----------|----------|--------|--------",
        "   1   1.204 MM    0.0300 1.23457e4  6100.00000 99.00000 Methane",
        "   2   1.900       0.0000    0.00000    0.00000  0.00000 Ethene",
        "   3   2.500 BB    0.0400  124.70000   50.00000  1.00000 ?",
        "Totals :                  1.24704e4",
        "Signal 2: TCD2 B, ",
        "Peak RetTime Type  Width     Area      Height     Area  ",
        "  #   [min]        [min]  [25 µV*s]   [25 µV]       %",
        "----|-------|----|-------|----------|----------|--------|",
        "   1   1.210 BB    0.0300   77.00000   30.00000 1.000e2 ",
        "Totals :                    77.00000",
        "*** End of Report ***",
        encoding="utf-16",
    )


def chemstation_heading():
    columns = ("Peak Number", "Retention Time", "Peak Type", "  Area  ", "  Area   %", "Compound Name")
    return lines(
        '"Sample Name","well 7",""',
        '"Data File","C:\\DATA\\MARCH\\","V07.D"',
        '"Injection Date","14-Mar-26, 13:05:07",""',
        '"Acq. Operator","14-Mar-26, 13:05:07",""',
        '"Signal 1","FID1 A, Front",""',
        '"Signal 2","TCD2 B, ",""',
        '"Number of Columns",6,""',
        *(f'"Column {number}","{title}",""' for number, title in enumerate(columns, 1)),
        encoding="utf-16",
    )


def chemstation_peaks():
    rows = '1,1.20412,"MM  ",12345.6789,99,"Methane"', '2,1.9,"  ",0,0,"Ethene"', '3,2.50003,"BB  ",124.7,1,"?"'
    return lines(*rows, encoding="utf-16")


def chemstation_xml():
    return """<?xml version="1.0" encoding="utf-16"?>
<ChemStationResult><SampleInformation><SampleName>well 7</SampleName><Dilution>5</Dilution>
<InjectionDateTime>14-Mar-26, 13:05:07</InjectionDateTime></SampleInformation>
<Chromatograms><Signal><Description>FID1 A, Front</Description><RawdataFile>C:\\DATA\\V07.D</RawdataFile>
<IntegrationResults><RetTime>1.204</RetTime><Area>12345.68</Area><TimeStart>1.1</TimeStart><TimeEnd>1.3</TimeEnd>
<BaselineStart>2</BaselineStart><BaselineEnd>3</BaselineEnd></IntegrationResults></Signal></Chromatograms>
<Results><ResultsGroup><Peak><SignalDesc>FID1 A, Front</SignalDesc><PeakType>BB</PeakType><Name>Methane</Name>
<MeasRetTime Unit="min">1.204</MeasRetTime><Area Unit="pA*s">12345.68</Area></Peak></ResultsGroup></Results>
</ChemStationResult>""".encode("utf-16")


def _put(header, place, text, wide=False):
    written = bytes([len(text)]) + text.encode("utf-16-le" if wide else "ascii")
    header[place : place + len(written)] = written


def agilent_signal(version, values=SIGNAL, unit="pA", description=""):
    """At 5 Hz from 6 s, with two counts to the unit."""
    old = version in ("30", "81")
    header = bytearray(1024 if old else 6144)
    _put(header, 0, version)
    for place, text in zip(
        (0x18, 0xB2, 0x244) if old else (0x35A, 0x957, 0x104C), ("well 7", "14-Mar-26, 13:05:07", unit), strict=True
    ):
        _put(header, place, text, not old)
    if description:
        _put(header, 0x1075, description, True)
    struct.pack_into(">I", header, 0x116, 0 if old else len(values))
    struct.pack_into(">2f", header, 0x11A, 6000, 6000 + 200 * (len(values) - 1))
    struct.pack_into(">2d", header, 0x27C if old else 0x1274, 0, 0.5)
    counts = [2 * value for value in values]
    if version in ("30", "130"):
        struct.pack_into(">2i", header, 0x11A, 6000, 6000 + 200 * (len(values) - 1))
        for first in range(0, len(counts), 25):
            segment = counts[first : first + 25]
            header += struct.pack(f">2Bhi{len(segment) - 1}h", 16, len(segment), -0x8000, segment[0], *np.diff(segment))
        return bytes(header) + b"\0\0"
    if version == "179":
        return bytes(header) + np.array(counts, "<f8").tobytes()
    bends = np.diff(np.diff(counts), prepend=0).astype(">i2").tobytes()
    return bytes(header) + b"\x7f\xff" + counts[0].to_bytes(6, "big", signed=True) + bends + b"\0\0" * (not old)


def agilent_scans(scans=((60000, {78: 500, 52: 90}), (60500, {78: 131072}), (61000, {78: 40}))):
    header = bytearray(512)
    for place, text in ((0, "2"), (4, "GC / MS Data File"), (0x18, "well 7"), (0xB2, "14 Mar 26  01:05 pm")):
        _put(header, place, text)
    struct.pack_into(">I", header, 0x108, 257)
    struct.pack_into(">I", header, 0x116, len(scans))
    for time, ions in scans:
        header += struct.pack(">HI6xH4x", 14 + 2 * len(ions), time, len(ions))
        for mass, abundance in ions.items():
            power = next(power for power in range(4) if abundance < 2**14 * 8**power)
            header += struct.pack(">2H", mass * 20, power << 14 | abundance // 8**power)
        header += bytes(10)
    return bytes(header)


_MSD_HEADING = ("  Data File : V07.D", "  Acq On    : 14 Mar 2026  01:05 pm", "  Sample    : well 7")


def quant_report():
    return lines(
        "        Quantitation Report    (QT Reviewed)",
        *_MSD_HEADING,
        "  ALS Vial  : 7   Sample Multiplier: 10",
        "          Compound                   R.T. QIon  Response  Conc Units Dev(Min)",
        "     1) Fluorobenzene               5.100   96   400000    25.00 ug/L     0.00",
        "     Spiked Amount     25.000                      Recovery   =  100.00%",
        "     2) Vinyl Chloride-C            1.500   62     2200m    0.50 ug/L #    71",
        "     3) Acetone                     2.400   58      310    Below Cal       88",
        "     4) 1,2-Dibromo-3-chloropr...   0.000             0      N.D.",
        "     5) Gasoline                    6.000  TIC 123456789   900.00 ug/L",
        "     6) 1,3-Dichlorobenzene        11.000  146     5000     1.00 ug/L      99",
        "     7) 1,4-Dichlorobenzene        11.000  146     4900     1.00 ug/L      99",
        "     8) Styrene                     9.000  104       77      N.D. d",
        "   (#) = qualifier out of range (m) = manual integration",
    )


def area_report():
    rows = (
        "  1   1.008    10   12   20   M     9000     45000 100.00%  90.000%",
        "  2   2.000    30   33   40  rBV2   1000   5000  11.11%  10.000%",
    )
    return lines("     Area Percent Report", *_MSD_HEADING, *rows, "   Sum of corrected areas:    50000")


def msd_results():
    return lines(
        "[contents]",
        "Name=,D:\\DATA\\V07.D",
        "[INT TIC: V07.D\\data.ms]",
        "Time=,Mon Mar 16 08:00:00 2026",
        'Header=,"Peak","R.T.","PK  TY","Height","Area"',
        '1=,  1,  1.008,"  M ",9000, 45000',
        '2=,  2,  2.000,"rBV2",1000, 5000',
    )


def total_ions():
    return lines(
        "D:\\DATA\\V07.D 14 Mar 26  01:05 pm", "Start of data points", "1.0,590", "1.00833,131072", "1.01667,40"
    )


def masshunter_batch(first="3/4/2026 9:00 AM", second="3/14/2026 1:05 PM", area="9100"):
    return lines(
        "Sample,,,,,,Benzene Method,Benzene Results,,,Qualifier (77.0) Results,Fluorobenzene (ISTD) Results,,"
        "Toluene Results,,Fluorobenzene (ISTD) Results,",
        ",Name,Data File,Type,Acq. Date-Time,Dil.,MZ,RT,Resp.,MI,Ratio,RT,Resp.,RT,Resp.,RT,Resp.",
        f",level 1,C01.D,Cal,{first},1,78,4.801,{area},FALSE,24.5,5.1,400000,7.2,8000,5.1,400000",
        f"!,well 7,V07.D,Sample,{second},10,78,4.805,650,TRUE,22,5.1,390000,,,5.1,390000",
    )


def masshunter_compounds():
    return lines(
        "Compound Method,,C01,,V07,",
        "Name,Transition,RT,Area,RT,Area",
        "Benzene,78,4.801,9100,4.805,650",
        "Toluene,91,7.2,8000,,",
    )
