from tests.access.people import NOBODY, OWNER, SIGNED_IN, STAFF, rule

# The desk
rule("desk:home desk:notices api:home-list api:notice-list", SIGNED_IN)
rule("api:home-guide", STAFF)
rule("desk:search api:search-list", SIGNED_IN, ask="search")
rule("desk:notice", OWNER, on="notice", logs=("core_notice",))
rule("api:notice-detail", OWNER, on="notice")
rule("desk:notices_read api:notice-read", NOBODY, OWNER, on="notice")
rule("api:notice-read-all", NOBODY, SIGNED_IN, stores=False)
