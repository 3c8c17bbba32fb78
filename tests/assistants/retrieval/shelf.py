from tests.support.callers import created


class Shelf:
    """A collection, driven through the public API. `http` is another key's client."""

    def __init__(self, tenant, model, name="handbook"):
        self.tenant = tenant
        self.model = model
        body = {"name": name, "embedding_model": model.slug}
        self.id = created(tenant.http.post(f"{tenant.path}/collections", json=body))["id"]
        self.path = f"{tenant.path}/collections/{self.id}"
        self.documents = f"{self.path}/documents"

    def put(self, name, contents, http=None, **fields):
        body = {"name": name, "contents": contents, **fields}
        return (http or self.tenant.http).put(self.documents, json=body)

    def add(self, name, contents, **fields):
        return created(self.put(name, contents, **fields))

    def read(self, document):
        return created(self.tenant.http.get(f"{self.documents}/{document['id']}"))

    def query(self, terms, http=None, **fields):
        body = {"collections": [self.id], "terms": terms, **fields}
        return (http or self.tenant.http).post("/v1/query", json=body)

    def found(self, terms, field="content", **fields):
        return [hit[field] for hit in created(self.query(terms, **fields))["data"]]

    def stored_items(self):
        """The platform's passages and their markers, whether or not a search would show them."""
        kinds = tuple(f"{self.tenant.id}#{kind}#" for kind in ("passages", "drafts", "versions"))
        items = self.tenant.stack.table_items(self.tenant.id)
        return [item for item in items if item["pk"]["S"].startswith(kinds)]

    def stored_texts(self):
        return [item["text"]["S"] for item in self.stored_items() if "text" in item]
