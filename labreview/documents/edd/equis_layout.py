"""The columns of the NYSDEC EQuIS laboratory EDD, format version 3.00.29. The odd capitals are the format's own."""

SAMPLES = "Sample_v3.txt"
RESULTS = "TestResultQC_v3.txt"
BATCHES = "Batch_v3.txt"

_TEST = "#sys_sample_code lab_anl_method_name analysis_date fraction column_number test_type"

_HEADERS = {
    SAMPLES: """#data_provider #sys_sample_code sample_name sample_matrix_code sample_type_code sample_source
        parent_sample_code sample_delivery_group sample_date sys_loc_code start_depth end_depth depth_unit
        chain_of_custody sent_to_lab_date sample_receipt_date sampler sampling_company_code sampling_reason
        sampling_technique task_code collection_quarter composite_yn composite_desc sample_class custom_field_1
        custom_field_2 custom_field_3 comment""",
    RESULTS: f"""{_TEST} lab_matrix_code analysis_location basis container_id dilution_factor prep_method prep_date
        leachate_method leachate_date lab_name_code qc_level lab_sample_id percent_moisture subsample_amount
        subsample_amount_unit analyst_name instrument_id comment preservative final_volume final_volume_unit cas_rn
        chemical_name Result_value Result_error_delta result_type_code reportable_result detect_flag Lab_qualifiers
        validator_qualifiers interpreted_qualifiers validated_yn method_detection_limit reporting_detection_limit
        quantitation_limit Result_unit detection_limit_unit tic_retention_time minimum_detectable_conc counting_error
        uncertainty critical_value validation_level result_comment qc_original_conc qc_spike_added qc_spike_measured
        qc_spike_recovery qc_dup_original_conc qc_dup_spike_added qc_dup_spike_measured qc_dup_spike_recovery qc_rpd
        qc_spike_lcl qc_spike_ucl qc_rpd_cl qc_spike_status qc_dup_spike_status qc_rpd_status lab_sdg""",
    BATCHES: f"{_TEST} test_batch_type test_batch_id",
}
HEADERS = {name: headers.split() for name, headers in _HEADERS.items()}


def column_of(header: str) -> str:
    return header.lstrip("#").lower()


TEST_COLUMNS = [column_of(header) for header in _TEST.split()]

# Those that a public checker refuses to find empty, less the subsample, which passing files leave empty.
NOT_EMPTY = {
    *("data_provider", "sys_sample_code", "sample_name", "sample_matrix_code", "sample_source", "sample_date"),
    *("sample_delivery_group", "sys_loc_code", "sampling_company_code", "task_code", "composite_yn"),
    *("lab_anl_method_name", "analysis_date", "fraction", "test_type", "lab_matrix_code", "analysis_location"),
    *("dilution_factor", "lab_name_code", "qc_level", "lab_sample_id", "cas_rn", "chemical_name", "lab_sdg"),
    *("result_type_code", "reportable_result", "detect_flag", "result_unit", "detection_limit_unit"),
    *("test_batch_type", "test_batch_id"),
}

# No published source confirms these, so a longer text is a warning, and a project can set its own.
LENGTHS = {
    column: length
    for length, columns in {
        1: "fraction",
        2: "column_number",
        3: "sample_matrix_code lab_matrix_code",
        7: "lab_qualifiers interpreted_qualifiers",
        10: "sample_type_code sample_delivery_group sampling_company_code test_type result_type_code test_batch_type",
        15: "depth_unit cas_rn result_unit detection_limit_unit",
        20: "data_provider sys_loc_code task_code lab_anl_method_name lab_name_code lab_sample_id lab_sdg "
        "test_batch_id",
        30: "sample_name analyst_name",
        40: "sys_sample_code parent_sample_code",
        50: "instrument_id",
        75: "chemical_name",
        255: "comment result_comment",
    }.items()
    for column in columns.split()
}
