from tests.access.people import ANALYST, BENCH, NOBODY, rule

# Chromatograms. Only an analyst changes a peak.
rule("chromatograms:injection chromatograms:plot api:chromatogram-detail api:chromatogram-trace", BENCH, on="injection")
rule("chromatograms:spectrum api:chromatogram-spectrum", BENCH, on="injection", ask="spectrum")
rule("chromatograms:preview api:chromatogram-preview", BENCH, on="injection", ask="baseline")
rule("chromatograms:reintegrate api:chromatogram-reintegrate", NOBODY, ANALYST, on="injection", send="baseline")
rule("chromatograms:name_peaks api:chromatogram-name-peaks", NOBODY, ANALYST, on="injection", send="peak_names")
rule("chromatograms:name_run api:chromatogram-name-run", NOBODY, ANALYST, on="injection", stores=False)
