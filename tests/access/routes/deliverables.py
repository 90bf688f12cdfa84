from tests.access.people import ANY_READER, BENCH, DOWNLOADS, READERS, TRAIL, rule

# Deliverables. Who took a copy is recorded.
rule("deliverables:draft api:sdg-deliverables-draft", BENCH, on="draft", logs=TRAIL)
rule("deliverables:edd_notice api:sdg-deliverables-edd-problems", BENCH, on="open")
rule("api:release-list", ANY_READER)
rule("api:release-detail", READERS, on="release")
rule("deliverables:download api:release-file", READERS, on="released_file", logs=DOWNLOADS)
rule("deliverables:downloads", BENCH, on="approved")
rule("api:release-downloads", BENCH, on="release")
