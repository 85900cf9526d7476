"""Describes what has a JSON schema: the routes and the configuration."""

import warnings

from tests.release.promises import STEP

_BOUNDS = {
    "lowest": ("minimum", "exclusiveMinimum", "minLength", "minItems"),
    "highest": ("maximum", "exclusiveMaximum", "maxLength", "maxItems"),
}


def _variants(schema, document):
    if "$ref" in schema:
        target = document
        for key in schema["$ref"].split("/")[1:]:
            target = target[key]
        return _variants(target, document)
    if alternatives := schema.get("anyOf") or schema.get("oneOf"):
        return [each for alternative in alternatives for each in _variants(alternative, document)]
    return [schema]


def _facts(schema, variants, *, reply):
    types = {each.get("type") for each in variants}
    if "number" in types:
        types.add("integer")
    facts = {"gives" if reply else "accepts": None if None in types else sorted(types)}
    values = [each for each in variants if each.get("type") != "null"]
    if values and all("enum" in each or "const" in each for each in values):
        facts["choices"] = [choice for each in values for choice in each.get("enum") or [each["const"]]]
    if reply:
        return facts
    # A table's default is that of its keys, each of which is described by itself.
    if "object" not in types:
        facts["default"] = schema.get("default")
    for fact, keys in _BOUNDS.items():
        if bounds := [each[key] for each in values for key in keys if key in each]:
            facts[fact] = bounds[-1]
    return facts


def _described(name, schema, document, *, reply, **more):
    variants = _variants(schema, document)
    found = {name: _facts(schema, variants, reply=reply) | more}
    for variant in variants:
        properties, owner = variant.get("properties", {}), name
        if "discriminator" in schema:
            owner = f"{name}{STEP}{properties[schema['discriminator']['propertyName']]['const']}"
            found[owner] = {}
        for key, inner in properties.items():
            needed = {"always" if reply else "required": key in variant.get("required", ())}
            found |= _described(f"{owner}{STEP}{key}", inner, document, reply=reply, **needed)
        parts = {"[]": variant.get("items"), "*": variant.get("additionalProperties")}
        parts |= {f"[{number}]": each for number, each in enumerate(variant.get("prefixItems", ()))}
        for key, inner in parts.items():
            if isinstance(inner, dict):
                found |= _described(f"{owner}{STEP}{key}", inner, document, reply=reply)
    return found


def routes(openapi):
    found = {}
    for path, operations in openapi["paths"].items():
        for method, operation in operations.items():
            route, body = f"{method.upper()} {path}", operation.get("requestBody", {})
            found[route] = {}
            found[f"{route}{STEP}body"] = {"required": body.get("required", False)}
            for each in operation.get("parameters", ()):
                name, required = f"{route}{STEP}{each['in']} {each['name']}", each.get("required", False)
                found |= _described(name, each["schema"], openapi, reply=False, required=required)
            for media, content in body.get("content", {}).items():
                name = STEP.join([route, "body", media])
                found |= _described(name, content["schema"], openapi, reply=False)
            for status, response in operation["responses"].items():
                found[f"{route}{STEP}{status}"] = {}
                for media, content in response.get("content", {}).items():
                    name = STEP.join([route, status, media])
                    found |= _described(name, content.get("schema", {}), openapi, reply=True)
    return found


def configuration_keys(config_class):
    # Pydantic warns of each default that JSON can't hold. The loaded examples cover those.
    with warnings.catch_warnings(action="ignore"):
        schema = config_class.model_json_schema()
    return _described("configuration", schema, schema, reply=False)
