"""Formats that are zips, XML with packed arrays, or several files."""

import base64
import io
import struct
import zipfile
import zlib

import numpy as np

from tests.readers.formats.simulated import SIGNAL, agilent

SCANS = ((1.0, {52: 90, 78: 500}), (1.01, {78: 131072}), (1.02, {78: 40}))


def zipped(members):
    written = io.BytesIO()
    with zipfile.ZipFile(written, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return written.getvalue()


def openlab_injection(declared=12, other="Agilent.OpenLab.Rawdata/InstrumentTrace179"):
    details = f"""<ACMD xmlns="urn:schemas-agilent-com:acmd20"><InjectionInfo><SampleName>well 7</SampleName>
<RunOperator>bench</RunOperator><RunDateTime>2026-03-14T13:05:07.7916517-04:00</RunDateTime><Signals>
<Signal><Encoding>Agilent.OpenLab.Rawdata/Signal179</Encoding><TraceId>3c4a</TraceId><ChannelName>FID1A</ChannelName>
<NumberOfValues>{declared}</NumberOfValues></Signal>
<Signal><Encoding>{other}</Encoding><TraceId>9b5c</TraceId><ChannelName>Oven</ChannelName></Signal>
</Signals></InjectionInfo></ACMD>"""
    return zipped({"3c4a.CH": agilent.agilent_signal("179"), "9b5c.IT": b"\0", "injection.acmd": details})


def acaml(data_file="V07.dx", results=True, software="OpenLab CDS", concentration='<Concentration val="85"/>'):
    result = f"""<Result id="r"><InjectionMeasData_ID id="m"/><SignalResult id="sr"><Signal_ID id="s"/>
<Peak id="p1"><RetentionTime val="1.204" unit="min"/><Area val="12345.68" unit="pA·s"/><Height val="6100"/>
<BeginTime val="1.1"/><EndTime val="1.3"/><BaselineCode>MM</BaselineCode><BaselineStart val="2"/><BaselineEnd val="3"/>
</Peak><Peak id="p2"><RetentionTime val="150" unit="s"/><Area val="124.7" unit="pA·s"/><BaselineCode>BB</BaselineCode>
</Peak></SignalResult>
<InjectionCompound id="c1"><CompoundName>Methane</CompoundName><Identification><Qualified><Peaks><Peak_ID id="p1"/>
</Peaks></Qualified></Identification><Amount val="8.50" unit="ppm"/>{concentration}</InjectionCompound>
<InjectionCompound id="c2"><CompoundName>Ethene</CompoundName><ExpectedSignal>FID1A</ExpectedSignal></InjectionCompound>
</Result>"""
    return f"""<?xml version="1.0" encoding="utf-8"?>
<ACAML xmlns="urn:schemas-agilent-com:acaml21"><Doc><Content>
<SampleContexts><Result><DataAnalysisSoftware>{software}</DataAnalysisSoftware></Result></SampleContexts>
<Samples><Setup id="su"><DAParam_ID id="da"/></Setup>
<MeasData id="sm"><IdentParam_ID id="id"/><SampleSetup_ID id="su"/><InjectionMeasData_ID id="m"/></MeasData></Samples>
<SampleParams><IdentParam id="id"><Name>well 7</Name></IdentParam><DAParam id="da"><Type>Sample</Type>
<DilutionFactor><CorrectionFactor val="5"/></DilutionFactor>
<DilutionFactor><CorrectionFactor val="-1"/></DilutionFactor>
<Multiplier><CorrectionFactor val="2"/></Multiplier></DAParam></SampleParams>
<Injections><MeasData id="m"><Info><CreatedDate>2026-03-14T17:05:07Z</CreatedDate></Info>
<BinaryData><DataItem><Name>{data_file}</Name></DataItem></BinaryData><Signal id="s"><Name>FID1A</Name></Signal>
</MeasData>{result if results else ""}</Injections></Content></Doc></ACAML>""".encode()


def openlab_results():
    return zipped({"Base/InjectionACAML": acaml()})


def _term(accession, value="", unit=""):
    return f'<cvParam accession="{accession}" value="{value}" unitAccession="{unit}"/>'


def _array(kind, values, packing, unit=""):
    content = np.array(values, "<f8").tobytes()
    text = base64.b64encode(zlib.compress(content) if packing == "MS:1000574" else content).decode()
    terms = f'<referenceableParamGroupRef ref="doubles"/>{_term(packing)}{_term(kind, unit=unit)}'
    return f"<binaryDataArray>{terms}<binary>{text}</binary></binaryDataArray>"


def mzml(scans=SCANS, packing="MS:1000574", levels=(1, 1, 1)):
    """Times are in seconds."""
    spectra = "".join(
        f'<spectrum defaultArrayLength="{len(ions)}">{_term("MS:1000511", level)}'
        f"<scanList><scan>{_term('MS:1000016', time * 60, 'UO:0000010')}</scan></scanList><binaryDataArrayList>"
        f"{_array('MS:1000514', list(ions), packing)}{_array('MS:1000515', list(ions.values()), packing)}"
        "</binaryDataArrayList></spectrum>"
        for (time, ions), level in zip(scans, levels, strict=False)
    )
    return f"""<?xml version="1.0"?><indexedmzML xmlns="http://psi.hupo.org/ms/mzml"><mzML><referenceableParamGroupList>
<referenceableParamGroup id="doubles">{_term("MS:1000523")}</referenceableParamGroup></referenceableParamGroupList>
<sampleList><sample name="well 7"/></sampleList><run startTimeStamp="2026-03-14T13:05:07.000-04:00">
<spectrumList count="{len(scans)}">{spectra}</spectrumList><chromatogramList>
<chromatogram id="TIC" defaultArrayLength="12">{_term("MS:1000235")}<binaryDataArrayList>
{_array("MS:1000595", range(12), packing, "UO:0000010")}{_array("MS:1000515", SIGNAL, packing)}
</binaryDataArrayList></chromatogram></chromatogramList></run></mzML></indexedmzML>""".encode()


def acqdata(scans=SCANS, kinds=(1, 1, 1), folder="V07.D/AcqData/"):
    """Its schema is shorter than a real one, so that a reader with a fixed layout fails."""
    record = {"ScanID": "xs:int", "ScanTime": "xs:double", "ScanType": "xs:short", "SpectrumParamValues": "Params"}
    spectrum = {"SpectrumOffset": "xs:long", "ByteCount": "xs:int", "PointCount": "xs:int"}
    types = "".join(
        f'<xs:complexType name="{name}"><xs:sequence>'
        + "".join(f'<xs:element name="{field}" type="{kind}"/>' for field, kind in fields.items())
        + "</xs:sequence></xs:complexType>"
        for name, fields in (("ScanRecordType", record), ("Params", spectrum))
    )
    index, peaks = b"\x01\x01" + bytes(0x56) + struct.pack("<I", 0x5C), b"\x03\x01" + bytes(0x42)
    for number, ((time, ions), kind) in enumerate(zip(scans, kinds, strict=True)):
        index += struct.pack("<idhqii", number, time, kind, len(peaks), 16 * len(ions), len(ions))
        peaks += np.array([*ions, *ions.values()], "<f8").tobytes()
    fields = {"Sample Name": "well 7", "Dilution": 4, "Data File": "D:\\DATA\\V07.D"}
    sample = "".join(f"<Field><Name>{name}</Name><Value>{value}</Value></Field>" for name, value in fields.items())
    files = {
        "MSScan.bin": index,
        "MSPeak.bin": peaks,
        "MSScan.xsd": f'<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema">{types}</xs:schema>'.encode(),
        "MSTS.xml": f"<TimeSegments><NumOfScans>{len(scans)}</NumOfScans></TimeSegments>".encode(),
        "Contents.xml": b"<Contents><AcquiredTime>2026-03-14T17:05:07Z</AcquiredTime></Contents>",
        "sample_info.xml": f"<SampleInfo>{sample}</SampleInfo>".encode(),
    }
    return {folder + name: content for name, content in files.items()}
