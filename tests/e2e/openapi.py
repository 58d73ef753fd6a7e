"""Holds requests and replies to the server's own OpenAPI description."""
import re
import urllib.parse

import jsonschema

from api import Https, read_json


def closed(node):
    """With no field allowed that is not described. Clients must allow new ones, but we must describe them."""
    if isinstance(node, list):
        return [closed(item) for item in node]
    if not isinstance(node, dict):
        return node
    copy = {name: closed(value) for name, value in node.items()}
    return copy | {"additionalProperties": False} if "properties" in node else copy


class Description:
    def __init__(self, settings):
        self.document = closed(Https(settings).call("GET", "/v1/openapi.json"))
        self.operations = {f"{method.upper()} {path}": operation
                           for path, methods in self.document["paths"].items()
                           for method, operation in methods.items()}

    def name_of(self, method, target):
        """Such as "PATCH /v1/users/{name}"."""
        route = f"{method} {target.split('?')[0]}"
        [name] = [name for name in self.operations if re.fullmatch(re.sub(r"\{\w+\}", "[^/]+", name), route)]
        return name

    def resolve(self, node):
        if "$ref" not in node:
            return node
        section, name = node["$ref"].split("/")[2:]
        return self.document["components"][section][name]

    def validate(self, value, schema):
        jsonschema.Draft202012Validator(schema | {"components": self.document["components"]}).validate(value)

    def parameters(self, name, place):
        every = map(self.resolve, self.operations[name].get("parameters", []))
        return {parameter["name"] for parameter in every if parameter["in"] == place}


class CheckedHttps(Https):
    """Checks every exchange, and notes the operations that have succeeded."""

    def __init__(self, settings, succeeded):
        super().__init__(settings)
        self.description = Description(settings)
        self.succeeded = succeeded

    def send(self, method, path, body=None, headers=None):
        status, reply_headers, text = super().send(method, path, body, headers)
        name = self.description.name_of(method, path)
        operation = self.description.operations[name]
        responses = operation["responses"]
        response = self.description.resolve(responses[str(status) if status < 300 else "default"])
        media_type = reply_headers.get_content_type()
        self.description.validate(read_json(text) if media_type == "application/json" else text,
                                  response["content"][media_type]["schema"])
        if status < 300:
            self.succeeded.add(name)
            query = urllib.parse.parse_qs(urllib.parse.urlsplit(path).query)
            assert set(query) <= self.description.parameters(name, "query")
            if isinstance(body, dict):
                content = operation["requestBody"]["content"]
                self.description.validate(body, content["application/json"]["schema"])
        return status, reply_headers, text
