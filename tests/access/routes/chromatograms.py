from tests.access.people import ANALYST, ANY_BENCH, BENCH, NOBODY, rule

# Chromatograms. Only an analyst changes a peak.
rule("chromatograms:injection chromatograms:plot api:chromatogram-detail api:chromatogram-trace", BENCH, on="injection")
rule("chromatograms:spectrum api:chromatogram-spectrum", BENCH, on="injection", ask="spectrum")
rule("chromatograms:preview api:chromatogram-preview", BENCH, on="injection", ask="baseline")
rule("chromatograms:reintegrate api:chromatogram-reintegrate", NOBODY, ANALYST, on="injection", send="baseline")
rule("chromatograms:name_peaks api:chromatogram-name-peaks", NOBODY, ANALYST, on="injection", send="peak_names")
rule("chromatograms:name_run api:chromatogram-name-run", NOBODY, ANALYST, on="injection", stores=False)
rule("chromatograms:edit", ANALYST, ANALYST, on="injection", send="peak_edit")
rule("api:chromatogram-edit", NOBODY, ANALYST, on="injection", send="peak_edit")
rule("api:chromatogram-preview-edit", BENCH, on="injection", ask="peak_edit")
rule("chromatograms:revert api:chromatogram-revert", NOBODY, ANALYST, on="injection", stores=False)
rule("chromatograms:integrate_run", ANALYST, ANALYST, on="injection", stores=False)
rule("api:chromatogram-integrate-run", NOBODY, ANALYST, on="injection", stores=False)
rule("api:chromatogram-preview-run api:chromatogram-compounds", BENCH, on="injection")

# Compounds that are not targets. This laboratory has no GC/MS, so even an analyst's verdicts are refused.
rule("chromatograms:compounds", BENCH, ANALYST, on="injection", send="verdicts", stores=False)
rule("api:chromatogram-settle-compounds", NOBODY, ANALYST, on="injection", send="verdicts", stores=False)
rule(
    "chromatograms:search_report api:chromatogram-search-report",
    NOBODY,
    ANALYST,
    on="injection",
    send="msp",
    stores=False,
)
rule("chromatograms:library api:spectral-library-list", ANY_BENCH, ANY_BENCH, send="msp")


def bodies(w, sdg):
    from tests.access.requests import File
    from tests.access.world import injection_of

    pk = injection_of(sdg or w.open).pk
    return {
        "peak_edit": {"peak": 0, "action": "delete"},
        "verdicts": {"seen": "0"},
        "msp": {"file": File("own.msp", b"Name: Hexane\nNum Peaks: 1\n57 999\n")},
        "peak_marks": {
            "marks": [{"injection": pk, "analyte": "Methane", "verdict": "keep"}],
            f"mark|{pk}|FID|Methane": "keep",
        },
    }
