import io
from datetime import datetime

import numpy as np

from tests.readers.formats.simulated import SIGNAL, lines


def peaksimple_results(peaks=(("CH4", 1.204, 812.5), ("C02", 2.5, 40.25)), when="03/14/2026 09:05:07", sample="well 7"):
    header = [
        "Lab",
        "Client",
        "",
        "",
        "",
        when,
        "Loop",
        "",
        "FID channel",
        "Column",
        "Helium",
        "a.tem",
        "a.evt",
        "a.cpt",
    ]
    header += ["1,2,3", "a.CON", "gas01.CHR", sample, "AN", "", ""]
    rows = (f'"{name}",{rt:.3f},{area:.4f},{area / 5:.3f},0.0000,""' for name, rt, area in peaks)
    return lines(*header, *rows, end="\r\r\n", encoding="utf-8-sig")


def peaksimple_trace(values=SIGNAL, hertz=5, when=datetime(2026, 3, 14, 9, 5, 7), sample="well 7", marks=()):
    tags = {"TYPE": "CHROM", "DESCRIPTION": "FID channel", "SAMPLE": sample, "OPERATOR": "AN"}
    tags |= {
        "DATE": f"{when.month:2}-{when.day:2}-{when.year}",
        "TIME": f"{when.hour:2}:{when.minute:2}:{when.second:2}",
    }
    tags |= {"RATE": f"{hertz}Hz", "SIZE": len(values)}
    head = lines(*(f"<{tag}>={value}" for tag, value in tags.items()), encoding="utf-8-sig")
    return head + lines(*(f"{round(value)},0" for value in values), *marks, end="\r\r\n")


def shimadzu_ascii(mark="."):
    points = [f"{index / 100:.5f}\t{value}" for index, value in enumerate(SIGNAL)]
    body = lines(
        "[Sample Information]",
        "Acquired\t3/4/2026 1:05:07 PM",
        "Sample Type\t1:Standard",
        "Sample Name\tlevel 1",
        "Dilution Factor\t2.5",
        "[Configuration]",
        "Detector Name\tSFID1",
        "[Peak Table(Ch1)]",
        "# of Peaks\t2",
        "Peak#\tR.Time\tI.Time\tF.Time\tArea\tHeight\tMark\tName",
        "1\t0.050\t0.020\t0.080\t1234\t60\t M\tMethane",
        "2\t0.090\t0.080\t0.100\t15\t2\t V\t",
        "",
        "[Chromatogram (Ch1)]",
        f"# of Points\t{len(points)}",
        "R.Time (min)\tIntensity",
        *points,
    )
    heading = lines(
        "[Header]", "Data File Name\tC:\\Data\\C01.gcd", "Output Date\t3/20/2026", "Output Time\t8:00:00 AM"
    )
    return heading + body.replace(b".", mark.encode()).replace(b"R,Time", b"R.Time").replace(b",Time", b".Time")


def shimadzu_quantitative():
    return lines(
        "[Header]",
        "Data File Name\tC:\\Data\\V07.qgd",
        "[MS Quantitative Results]",
        "# of IDs\t2",
        "ID#\tName\tMass\tRet.Time\tArea\tMode\tRef.Ion1 m/z\tRef.Ion1 Ratio\tS/N",
        "1\tBenzene\t78.00\t4.805\t650\tManual\t77.00\t22.00\t41.50",
        "2\tToluene\t91.00\tNot Identified\t\t\t\t\t",
        "[MC Peak Table]",
    )


def shimadzu_compounds():
    tail = "\t-----\t-----\t1\tUnknown\t-----\t-----"
    return lines(
        "Benzene\t\t\t",
        f'V07.qgd\twell 7\t4.805\t0.5\t"12,650"\t0.05\t"4,100"{tail}',
        "V08.qgd\twell 8" + "\t-----" * 5 + tail,
        "Average\t\t4.805\t0.5",
        "Toluene\t\t\t",
        f"V07.qgd\twell 7\t7.2\t0.1\t95\t0.05\t30{tail}",
        "V08.qgd\twell 8" + "\t-----" * 5 + tail,
    )


def totalchrom(when="04-03-2026 13:05:07"):
    return lines(
        '"======"',
        f'"Software Version:",6.3,"Date:","{when}"',
        '"Operator:","bench","Sample Name:","well 7"',
        '"Instrument Name:","GC two","Channel:","A"',
        '"Sample Amount:",1,0000,"Dilution Factor:",2,50',
        f'"Data Acquisition Time:","{when}","Cycle:",7',
        '"Raw Data File :","C:\\Data\\V07.raw "',
        '"Peak","Time","Area","Height","Area"," BL"',
        '"#","[min]","[µV·s]","[µV]","[%]",""',
        "------,------,------,------,------,------",
        '1,"1,204","12345,67",1,25e+06,"99,00","BB"',
        '-,"1,900","0,00","0,00","0,00",""',
        '2,"2,500","1,234","50,00","1,00","MM"',
        '"","",------,------,------,""',
        '"Missing Component Report"',
        '"Ethene","1,900"',
        encoding="cp1252",
    )


def netcdf(attributes, variables, scales=None):
    from scipy.io import netcdf_file

    written = io.BytesIO()
    with netcdf_file(written, "w") as dataset:
        for name, value in attributes.items():
            setattr(dataset, name, value)
        for name, values in variables.items():
            array = (
                np.array([list(text.ljust(16, "\0")) for text in values], "S1")
                if name == "peak_name"
                else np.array(values, "f8", ndmin=1)
            )
            for axis, size in enumerate(array.shape):
                dataset.createDimension(f"{name}_{axis}", size)
            variable = dataset.createVariable(name, array.dtype, [f"{name}_{axis}" for axis in range(array.ndim)])
            variable[:] = array
            if name in (scales or {}):
                variable.scale_factor = np.float64(scales[name])
        dataset.flush()
        return written.getvalue()


def andi_chromatogram(unit="seconds", interval=12, rt=60, stamp="20260314130507-0500", detector="flame ionization"):
    attributes = {"sample_name": "well 7", "injection_date_time_stamp": stamp, "detector_name": detector}
    variables = {"ordinate_values": SIGNAL, "actual_sampling_interval": interval, "peak_retention_time": [rt]}
    variables |= {"peak_area": [1320], "peak_height": [-1], "peak_name": ["Methane"]}
    return netcdf(attributes | ({"retention_unit": unit} if unit else {}), variables)


def andi_scans():
    variables = {"scan_acquisition_time": [60, 61, 62], "point_count": [2, 1, 1], "scan_index": [0, 2, 3]}
    variables |= {"mass_values": [52000, 78050, 78050, 77950], "intensity_values": [90, 500, 900, 40]}
    return netcdf({"experiment_date_time_stamp": "20260314130507-500"}, variables, {"mass_values": 0.001})


def workbook(sheets):
    """Each sheet is (first row, first column, rows)."""
    import xlsxwriter

    written = io.BytesIO()
    with xlsxwriter.Workbook(written, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2026, 1, 1)})
        for name, (top, left, rows) in sheets.items():
            sheet = book.add_worksheet(name)
            for index, row in enumerate(rows):
                sheet.write_row(top + index, left, row)
    return written.getvalue()


def chromeleon_report():
    details = [
        ["Injection Name:", "", "V07"],
        ["Injection Date/Time:", "", "2026-03-14 13:05:07"],
        ["Dilution Factor:", 4],
        [],
    ]
    channels = ["FrontDetector"] * 4
    areas = [["No. ", "Peak Name", "Retention Time", "Area "], ["", "", "min", "pA*min"], channels]
    areas += [
        [1, "Methane", 1.204, 2.5],
        ["n.a.", "Ethene", "n.a.", "n.a."],
        [2, "", 2.5, 0.25],
        ["Total:", "", "", 2.75],
    ]
    types = [["No. ", "Peak Name", "Retention Time", "Type "], ["", "", "min"], channels, [1, "Methane", 1.204, "BMB*"]]
    return workbook({"Integration": (2, 0, details + areas), "Peak Analysis": (2, 0, details + types)})


def chromeleon_batch():
    channel = ["MS Quantitation Peak"]
    check = [["Peak Name", "Ret. Time", "Area ", "Quant. Ion", "Conf. Ion #1", "Ion Ratio #1", "Ion Ratio #1"]]
    check += [["", "min", "counts*min", "m/z", "m/z", "(Expected)", "(Observed)"], channel * 7]
    check += [
        ["Chloroethene (vinyl chloride) ", 1.5, 3000, 62, 64, 31, 33],
        ["Fluorobenzene [IS1]", 5.1, 9e4, 96, "n.a.", "n.a.", "n.a."],
    ]
    tune = [["Injection", "T01"], ["Injection Date", "2026-03-14"], ["Injection Time", "07:00:00"], ["Raw Data:"]]
    tune += [["Mass (m/z)", "Value (counts)"], [94.6, 40], [95.1, 9000], [173.9, 7000]]

    def summary(title):
        return [["Peak Name", title], [], ["First Injection", "V07", "V08"], channel * 3, ["Benzene", 650, "n.a./n.r."]]

    return workbook(
        {
            "BFB": (0, 0, tune),
            "CCV": (1, 6, check),
            "Samples": (3, 0, summary("Amount ")),
            "Areas": (0, 1, summary("Area")),
        }
    )


def chromeleon_text(values=SIGNAL, marks=",.", unit="pA", name="V07"):
    """`marks` are those of thousands and of decimals."""
    points = (f"{index / 100:.6f}\t0.60\t{value:,.6f}" for index, value in enumerate(values))
    return lines(
        "File Path\tchrom://lab/run.seq/7.smp/FID.channel/FID.chm",
        "Channel\tFID",
        "",
        "Injection Information:",
        f"Injection\t{name}",
        "Type\tCalibration Standard",
        "Injection Date\t3/14/2026",
        "Injection Time\t1:05:07 PM",
        f"Dilution Factor\t2{marks[1]}5000",
        "Chromatogram Data Information:",
        f"Data Points\t{len(values)}",
        "Chromatogram Data:",
        f"Time (min)\tStep (s)\tValue ({unit})",
        *(point.translate(str.maketrans(",.", marks)) for point in points),
        encoding="utf-8-sig",
    )
