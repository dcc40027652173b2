"""Use the import pages as a browser would."""

from django.core.files.uploadedfile import SimpleUploadedFile

from procurement.exchange.models import Import


def _sent(files):
    named = {".".join(name.rsplit("_", 1)): data for name, data in files.items()}
    return [
        SimpleUploadedFile(name, data if isinstance(data, bytes) else data.encode()) for name, data in named.items()
    ]


class Upload:
    def __init__(self, client, slug="ward", records="", **files):
        """A file's name has an underscore in place of its dot."""
        self.client = client
        self.address = client.post(f"/w/{slug}/data/", {"files": _sent(files), "records": records})["Location"]
        self.reload()

    def add(self, **files):
        return self.press("add", files=_sent(files))

    def reload(self):
        self.page = self.client.get(self.address)
        return self

    @property
    def row(self):
        return Import.objects.get(pk=self.page.context["upload"].pk)

    @property
    def counts(self):
        return {each.table: each.counts for each in self.page.context["preview"].tables}

    @property
    def problems(self):
        return self.page.context["preview"].problems

    def press(self, action, **fields):
        data = {"action": action, "revision": self.page.context["upload"].revision, **fields}
        self.page = self.client.post(self.address, data, follow=True)
        return self

    def choose(self, fields=(), **more):
        form = self.page.context["form"]
        shown = {field.html_name: field.value() or "" for each in (form, *form.sheet_forms) for field in each}
        return self.press("preview", **shown | dict(fields) | more)
