"""The bench sheet's columns and types, as pages word them."""

HEADINGS = {
    "injection": "Injection",
    "acquired": "Acquired",
    "instrument": "Instrument",
    "type": "Type",
    "batch": "Batch",
    "sample": "Sample",
    "standard": "Standard",
    "surrogate_mix": "Surrogate mix",
    "dilution": "Dilution",
    "injection_ul": "Injection (µL)",
    "temperature_c": "Temperature (°C)",
    "headspace_ml": "Headspace (mL)",
    "water_ml": "Water (mL)",
    "spike_ul": "Spike (µL)",
    "wet_weight_g": "Wet weight (g)",
    "methanol_ml": "Methanol (mL)",
    "added_ml": "Added (mL)",
    "extract_ul": "Extract (µL)",
    "sample_ml": "Sample (mL)",
    "analyst": "Analyst",
}
