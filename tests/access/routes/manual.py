from tests.access.people import ANYONE, rule

# The manual holds nothing of a laboratory's own.
rule("desk:manual desk:manual_terms", ANYONE)
rule("desk:manual_page", ANYONE, on="manual_page")
rule("desk:manual_file", ANYONE, on="manual_file")


def targets(w, sdg, study):
    from tests.access.requests import Target

    return {
        "manual_page": Target({"name": "tutorial"}),
        "manual_file": Target({"name": "examples/tutorial/samples.csv"}),
    }
