"""Filling in a page's form as a browser would, so that a test posts only what the page offers."""

from lxml import html


class Form:
    def __init__(self, client, address, response=None):
        response = response or client.get(address)
        assert response.status_code in (200, 400), response.status_code
        self.client = client
        self.form = html.fromstring(response.content).xpath("//main//form[@method='post']")[0]
        self.address = self.form.get("action") or address
        self.values = {}
        for name, value in self.form.form_values():
            if "__prefix__" not in name:
                self.values.setdefault(name, []).append(value.removeprefix("\n"))

    def set(self, changes):
        """False unticks a box."""
        for name, value in changes.items():
            row = name.split("-")
            template = f"rows-__prefix__-{row[2]}" if row[0] == "rows" else name
            assert template in self.form.inputs, f"the page has no field {name}"
            self.values[name] = [] if value is False else value if isinstance(value, list) else [value]
        return self

    def add_row(self, **cells):
        number = int(self.values["rows-TOTAL_FORMS"][0])
        self.values["rows-TOTAL_FORMS"] = [number + 1]
        for name, value in self.form.form_values():
            if "__prefix__" in name:
                self.values[name.replace("__prefix__", str(number))] = [value]
        return self.set({f"rows-{number}-{name}": value for name, value in cells.items()})

    def change_row(self, column, holding, **cells):
        [name] = [name for name, value in self.values.items() if name.endswith(f"-{column}") and value == [holding]]
        return self.set({name.replace(column, cell): value for cell, value in cells.items()})

    def post(self, **changes):
        return self.client.post(self.address, self.set(changes).values)

    def save(self, **changes):
        response = self.post(**changes)
        assert response.status_code == 302, text_of(response)
        return response.url


def text_of(response):
    return " ".join(html.fromstring(response.content).xpath("//main")[0].text_content().split())
