"""An API client that holds every request and reply to the daemon's OpenAPI document."""

from urllib.parse import quote, urlencode

from jsonschema import Draft202012Validator, RefResolver


class Contract:
    def __init__(self, http):
        self.http = http
        self.document = http.call("GET", "/v1/openapi.json")
        self.schemas = self.document["components"]["schemas"]
        self.operations = {
            operation["operationId"]: (method.upper(), path, operation)
            for path, item in self.document["paths"].items()
            for method, operation in item.items() if method != "parameters"}
        self.statuses = set()  # Pairs of an operation and a status that it has answered with.
        self.accepted = set()  # Pairs of a schema and a field that it has been sent with.
        self.returned = set()  # The same in replies.
        self._resolver = RefResolver.from_schema(self.document)

    def target_of(self, reference):
        return self._resolver.resolve(reference)[1]

    def resolve(self, node):
        """Follows a $ref, and keeps what stands beside it."""
        return self.target_of(node["$ref"]) | node if "$ref" in node else node

    def query_of(self, name):
        parameters = map(self.resolve, self.operations[name][2].get("parameters", []))
        return {each["name"]: self.resolve(each["schema"])
                for each in parameters if each["in"] == "query"}

    def validator(self, schema):
        return Draft202012Validator(schema, resolver=self._resolver)

    def fields(self, value, schema):
        """Yields each field in a value as: its schema's name, its object, its key, its schema."""
        if "oneOf" in schema:
            schema, = (each for each in schema["oneOf"] if self.validator(each).is_valid(value))
        name = schema.get("$ref", "").rpartition("/")[2]
        schema = self.resolve(schema)
        if isinstance(value, list):
            for item in value:
                yield from self.fields(item, schema.get("items", {}))
        elif isinstance(value, dict):
            for key, inner in list(value.items()):
                if field := schema.get("properties", {}).get(key):
                    yield name, value, key, self.resolve(field)
                yield from self.fields(inner, field or schema.get("additionalProperties", {}))

    def check(self, value, schema, seen):
        self.validator(schema).validate(value)
        seen.update((name, key) for name, _, key, _ in self.fields(value, schema))

    def send(self, name, body=None, query=None, headers=None, **names):
        """Checks the reply, whatever its status. Text goes as SDP."""
        method, path, operation = self.operations[name]
        names = {"session": "gate", "member": "alice", "floor": "main", "ip": "192.0.2.9"} | names
        target = path.format(**names) + ("?" + urlencode(query, quote_via=quote) if query else "")
        media_type = "application/sdp" if isinstance(body, str) else "application/json"
        response = self.http.request(method, target, body.encode() if isinstance(body, str) else
                                     body, {"Content-Type": media_type} | (headers or {}))
        self.statuses.add((name, response.status))

        documented = self.resolve(operation["responses"][str(response.status)])
        for header, rule in documented.get("headers", {}).items():
            self.validator(rule["schema"]).validate(response.headers[header])
        if "content" not in documented:
            assert response.body == b""
        elif schema := documented["content"][response.headers["Content-Type"]].get("schema"):
            is_json = response.headers["Content-Type"].endswith("json")
            self.check(response.json if is_json else response.body.decode(), schema, self.returned)

        if response.status < 300 and body is not None:
            content = self.resolve(operation["requestBody"])["content"]
            self.check(body, content[media_type]["schema"], self.accepted)
        elif response.status < 300:
            assert not self.resolve(operation.get("requestBody", {})).get("required")
        return response

    def expect(self, status, name, *arguments, **keywords):
        response = self.send(name, *arguments, **keywords)
        assert response.status == status, response.body
        return response
