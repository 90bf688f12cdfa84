from tests.access.people import ADMINS, ANYONE, NOBODY, OWNER, PUT, SIGNED_IN, form, rule

# Signing in, and one's own account
rule("api:schema api:docs", ANYONE - {"deactivated"})  # a token that is offered must be a good one
rule("accounts:login accounts:forgotten_password", ANYONE, ANYONE, stores=False)
rule("accounts:logout", NOBODY, ANYONE, stores=False)
rule("accounts:set_password", ANYONE, ANYONE, on="password_link", send="new_password")
rule("accounts:setup", on="setup_link")  # closed once there is an account
rule("accounts:account api:account-me", SIGNED_IN)
form("accounts:change_password", "api:account-password", SIGNED_IN, send="new_password")
form("accounts:second_factor", "api:account-start-codes api:account-stop-codes", SIGNED_IN, stores=False)
rule("api:account-offer-codes", NOBODY, SIGNED_IN, stores=False)
rule("accounts:token_add api:token-list", SIGNED_IN, SIGNED_IN, send="name")
rule("accounts:token_revoke api:token-revoke", NOBODY, OWNER | ADMINS, on="token")

# People
rule("accounts:people", ADMINS)
rule("accounts:person_add api:person-list", ADMINS, ADMINS, send="person")
rule("accounts:person", ADMINS, on="person")
rule("accounts:person_edit", ADMINS, ADMINS, on="person", send="person")
rule("api:person-detail", ADMINS, ADMINS, on="person", send="person", verbs=PUT)
rule("accounts:person_unlock api:person-unlock", NOBODY, ADMINS, on="person")
rule("accounts:person_password_link api:person-password-link", NOBODY, ADMINS, on="person")
form("accounts:person_second_factor", "api:person-remove-second-factor", ADMINS, on="person")
