"""The OpenAPI description is valid, and says all that the server does."""

import json
import re
import urllib.error
import urllib.request

import jsonschema
import openapi_spec_validator
import pytest
from playwright.sync_api import expect

RIG = """
[controllers]
stage = "sim:ms2000,crisp,speed=50"
flipper = "sim:mff101"
reader = "sim:ksg101"
[axes]
x = { controller = "stage" }
y = { controller = "stage" }
z = { controller = "stage", release_focus_lock = true }
[selectors.filter]
controller = "flipper"
[shutters.lamp]
controller = "stage"
channel = "led"
"""


def fetch(server, path, body=None):
    data = None if body is None else json.dumps(body).encode()
    request = urllib.request.Request(server.url + path, data, {"Content-Type": "application/json"})
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with direct.open(request) as response:
            return response.status, json.load(response)
    except urllib.error.HTTPError as error:
        return error.code, json.load(error)


def closed(schema):
    """The same, but refusing a key that it does not describe."""
    if isinstance(schema, list):
        return [closed(part) for part in schema]
    if not isinstance(schema, dict):
        return schema
    rule = {"additionalProperties": False} if "properties" in schema else {}
    return rule | {key: closed(part) for key, part in schema.items()}


def check(description, schema, value):
    jsonschema.validate(value, closed(schema | {"components": description["components"]}))


@pytest.fixture
def server(serve):
    return serve(RIG)


@pytest.fixture
def description(server):
    return fetch(server, "/api/v1/openapi.json")[1]


def test_it_is_valid_and_lists_every_call(server, description):
    openapi_spec_validator.validate(description)
    status, refusal = fetch(server, "/api/v1/nothing", {})
    known = re.findall(r"`(\w+)`", refusal["error"]["message"].split("one of")[1])
    paths = [path.split("/")[-1] for path, item in description["paths"].items() if "post" in item]
    assert (status, sorted(known)) == (400, sorted([*paths, "jog", "claim", "watch"]))


def test_each_example_works_and_answers_as_described(server, description):
    assert sum("post" in item for item in description["paths"].values()) > 20
    task = None
    for path, item in description["paths"].items():
        if call := item.get("post"):
            if path.endswith("/lock"):
                # An earlier example has taken Z too far from the sample for a lock to see it.
                fetch(server, "/api/v1/move", {"to": {"z": "0um"}})
            request = call.get("requestBody", {}).get("content", {}).get("application/json")
            if request:
                check(description, request["schema"], request["example"])
            example = request["example"] if request else {}
            status, result = fetch(
                server, path, example | {"id": task} if "id" in example else example
            )
            assert status == 200, (path, result)
            if path.endswith("/start"):
                task = result["id"]
            response = call["responses"]["200"]
            if "$ref" in response:
                response = description["components"]["responses"][response["$ref"].split("/")[-1]]
            check(description, response["content"]["application/json"]["schema"], result)


def test_the_panels_conversation_is_as_described(scope):
    sent, received = [], []

    def listen(socket):
        socket.on("framesent", lambda text: sent.append(json.loads(text)))
        socket.on("framereceived", lambda text: received.append(json.loads(text)))

    scope.page.on("websocket", listen)
    scope.page.reload()
    scope.button("Wire").click()
    scope.load("one.csv", b"x (mm)\n0.1\n")
    scope.button("Run").click()
    expect(scope.strip).to_contain_text("1 point in")
    scope.go("x", "99")
    expect(scope.error).to_be_visible()

    description = fetch(scope.server, "/api/v1/openapi.json")[1]
    events = {message.get("event"): message for message in received}
    assert set(events) - {"warning"} == {None, "hello", "state", "started", "finished", "wire"}
    replies = [message for message in received if "event" not in message]
    runs = [message for message in received if message.get("state", {}).get("runs")]
    del events[None]
    for name, messages in [
        ("Request", sent),
        ("Reply", replies),
        ("Event", [*events.values(), *runs[:1]]),
    ]:
        assert messages, name
        for message in messages:
            check(description, {"$ref": f"#/components/schemas/{name}"}, message)
