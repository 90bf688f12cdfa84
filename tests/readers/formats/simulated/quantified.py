"""Exports of a data system that has a calibration."""

import csv
import io

from tests.readers.formats.simulated import lines
from tests.readers.formats.simulated.others import workbook

METHANE = "  1.204 BB     1.23457e4    85.0000     Methane"


def quant_report(multiplier=1, gasoline="  123456m  900.00 ug/L"):
    return lines(
        "        Quantitation Report    (QT Reviewed)",
        "  Data File : V07.D",
        f"  ALS Vial  : 7   Sample Multiplier: {multiplier}",
        "          Compound                   R.T. QIon  Response  Conc Units Dev(Min)",
        "   Internal Standards",
        "     1) Fluorobenzene               5.100   96   400000    25.00 ug/L     0.00",
        "     3) Chlorobenzene-d5            8.900  117   300000    20.00 ug/L   # 0.00",
        "   System Monitoring Compounds",
        "     4) Toluene-d8                  7.100   98   200000    12.00 ug/L    0.00",
        "     Spiked Amount     12.500                      Recovery   =   96.00%",
        "   Target Compounds                                                   Qvalue",
        "     2) Benzene                     4.800   78    90000    47.38 ug/L      99",
        f"     5) Gasoline                    6.000  TIC {gasoline}",
        "   (#) = qualifier out of range (m) = manual integration",
    )


def chemstation_report(dilution=1, multiplier=1, title="External Standard", rows=(METHANE,), unit="pA*s", name="V07"):
    return lines(
        rf"Data File C:\DATA\{name}.D",
        "Sample Name: well 7",
        f"                      {title} Report",
        f"Multiplier            :      {multiplier:.4f}",
        f"Dilution              :      {dilution:.4f}",
        "Signal 1: FID1 A, Front",
        "RetTime  Type     Area      Amount   Grp   Name",
        f" [min]         {f'[{unit}]':^10}   [ppm]",
        "-------|------|----------|----------|--|------------------",
        *rows,
        "Totals :",
        "*** End of Report ***",
    )


def masshunter(final=14.321, as_workbook=False):
    titles = ["Sample", *[""] * 4, "Benzene Method", *[""] * 4, "Benzene Results", *[""] * 3]
    titles += ["Qualifier (77.0) Results", "Fluorobenzene (ISTD) Results", ""]
    names = ["Name", "Data File", "Type", "Level", "Dil.", "MZ", "CF", "CF Origin", "CF Weight", "Exp. Conc."]
    names += ["RT", "Resp.", "Calc. Conc.", "Final Conc.", "Ratio", "RT", "Resp."]
    method, rest = [78, "Linear", "Ignore", "1/x^2"], [24.5, 5.1, 400000]
    rows = [
        titles,
        names,
        ["low", "C01.D", "Cal", "L1", 1, *method, 2, 4.801, 900, 2.0113, 2.0113, *rest],
        ["high", "C02.D", "Cal", "L2", 1, *method, 20, 4.802, 9100, 19.9887, 19.9887, *rest],
        ["well 7", "V07.D", "Sample", "", 10, *method, "", 4.805, 650, 1.4321, final, *rest],
    ]
    if as_workbook:
        return workbook({"Sheet1": (0, 0, rows)})
    csv.writer(text := io.StringIO()).writerows(rows)
    return text.getvalue().encode()


def chromeleon_table(name, area=2.5, unit="pA*min"):
    details = [["Injection Name:", "", name], []]
    heading = [["No.", "Peak Name", "Retention Time", "Area %", "Area"], ["", "", "min", "%", unit], ["FID"] * 5]
    return [*details, *heading, [1, "Methane", 1.204, 99, area], [2, "Ethane", 2.5, 1, 0.25]]


def chromeleon_workbook():
    standard, internal, channel = "Fluorobenzene [IS1]", "Internal Fluorobenzene [IS1]", "MS Quantitation Peak"
    levels = ["Level 1", "Level 2", "Level 3"]
    components = [
        ["Name", "RT", "Window", "Quant", "Conf1", "IS", "Cal.Type", *levels, "Unit", *levels],
        ["Acetone", 2.8, "0.080 AN", 43, 58, internal, "Lin, WithOffset, 1/A", "", 4, 20, "ppb", 0.7, 3.5, 20.1],
        ["Benzene", 4.8, "2.000 RN", 78, 77, internal, "Quad", 1, 2, 10, "ppb", 1.1, 2.2, 9.9],
        [standard, 5.1, "0.050 AN", 96, "", "ISTD Internal", "Lin, Avg", 25, 25, 25, "ppb"],
    ]
    check = [["", "Peak Name", "Ret. Time", "Area", "Amount"], ["", "", "min", "counts*min", "ppb"]]
    check += [["True Value", *[channel] * 4], [18, "Acetone", 2.8, 9000, 17.107], [10, "Benzene", 4.8, 30000, 9.5]]
    samples = [["", "Peak Name", "Amount"], ["", "", "ppb"], ["", "First Injection", "B1", "CCV1", "W1"]]
    samples += [["MRL", *[channel] * 4], [2, "Acetone", "n.a./n.r.", 17.1069, 15.0741]]
    samples += [[0.5, "Benzene", 0.02, 9.5003, "n.a./n.r."]]
    form = [["Peak Name", "Peak Area"], ["", "counts*min"], ["First Injection", 1, 2], ["TIC", "TIC"], [standard]]
    return workbook(
        {"Form": (0, 2, form), "ICAL": (1, 0, components), "CCV1": (0, 0, check), "Samples": (3, 0, samples)}
    )


def shimadzu_transitions():
    return lines(
        "[Header]",
        "Data File Name\tC:\\Data\\V07.qgd",
        "[MS Quantitative Results]",
        "# of IDs\t2",
        "ID#\tName\tType\tISTD Group#\tMass\tRet.Time\tArea\tConc.\tMode\tUnit\tDescription",
        "1\tBenzene\tTarget\t1\t78.00>52.10\t6.160\t48210\t2.50\tAuto\tppb\t",
        "2\tFluorobenzene\tISTD\t1\t96.00>70.00\t6.500\t400000\t25.00\tAuto\tppb\t",
    )


def shimadzu_grouped(total=3000, sample="well 7", encoding="utf-8"):
    return lines(
        "[Header]",
        "Data File Name\tC:\\Data\\V07.gcd",
        "[Sample Information]",
        f"Sample Name\t{sample}",
        "[Configuration]",
        "Detector Name\tFID1",
        "[Peak Table(Ch1)]",
        "# of Peaks\t3",
        "Peak#\tR.Time\tArea\tMark\tName",
        "1\t0.921\t2000\t \tMethane",
        "2\t0.951\t1000\t M\tMethane",
        "3\t2.308\t60\t \tEthane",
        "[Compound Results(Ch1)]",
        "# of IDs\t2",
        "ID#\tName\tR.Time\tArea\tConc.",
        f"1\tMethane\t0.921\t{total}\t7.500",
        "2\tEthene\t0.000\t0\t0.000",
        encoding=encoding,
    )
