from tests.readers.formats.simulated import SIGNAL, agilent, containers, others, quantified


def one_of_each():
    return {
        "gas01.RES": others.peaksimple_results(),
        "gas01.ASC": others.peaksimple_trace(),
        "Report.TXT": agilent.chemstation_report(),
        "Report00.CSV": agilent.chemstation_heading(),
        "REPORT01.CSV": agilent.chemstation_peaks(),
        "Result.xml": agilent.chemstation_xml(),
        **{
            f"v{version}.ch": agilent.agilent_signal(version, SIGNAL * 53)
            for version in ("30", "81", "130", "179", "181")
        },
        "data.ms": agilent.agilent_scans(),
        "epatemp.txt": agilent.quant_report(),
        "rteres.txt": agilent.area_report(),
        "RESULTS.CSV": agilent.msd_results(),
        "tic_front.csv": agilent.total_ions(),
        "batch.csv": agilent.masshunter_batch(),
        "compounds.csv": agilent.masshunter_compounds(),
        "gc.txt": others.shimadzu_ascii(),
        "ms.txt": others.shimadzu_quantitative(),
        "browser.txt": others.shimadzu_compounds(),
        "V07.TX0": others.totalchrom(),
        "gc.cdf": others.andi_chromatogram(),
        "ms.cdf": others.andi_scans(),
        "report.xlsx": others.chromeleon_report(),
        "batch.xlsx": others.chromeleon_batch(),
        "quantified.txt": quantified.quant_report(),
        "quantified.csv": quantified.masshunter(),
        "quantified.xlsx": quantified.chromeleon_workbook(),
        "grouped.txt": quantified.shimadzu_grouped(),
        "V07.txt": others.chromeleon_text(),
        "V07.dx": containers.openlab_injection(),
        "V07.rx": containers.openlab_results(),
        "sequence.acaml": containers.acaml(),
        "V07.mzML": containers.mzml(),
        "MSScan.bin": containers.acqdata(folder="")["MSScan.bin"],
    }
