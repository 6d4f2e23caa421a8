//! Writes the OpenAPI description from the table of calls, and checks that `openapi.json` is it.

use leadscrew::call::{self, AnyCall, Description};
use schemars::generate::SchemaSettings;
use serde_json::{Map, Value, json};

const FILE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/openapi.json");

fn content(schema: Value) -> Value {
    json!({ "application/json": { "schema": schema } })
}

fn operation(call: Description) -> Value {
    let mut params = call.params.to_value();
    let docs = params.as_object_mut().unwrap().shift_remove("description");
    let docs = docs.unwrap_or_else(|| panic!("`{}` has no docs", call.name));
    let mut paragraphs = docs.as_str().unwrap().splitn(2, "\n\n");
    let mut operation = json!({ "summary": paragraphs.next().unwrap().trim_end_matches('.') });
    if let Some(more) = paragraphs.next() {
        operation["description"] = more.into();
    }
    if params["properties"].is_object() {
        let required = params["required"].is_array();
        operation["requestBody"] = json!({ "required": required, "content": content(params) });
        operation["requestBody"]["content"]["application/json"]["example"] = call.example;
    }
    operation["responses"] = json!({
        "200": { "description": "The result", "content": content(call.reply.to_value()) },
        "default": { "$ref": "#/components/responses/Failed" },
    });
    if let Some([command, python]) = call.front_ends {
        (operation["x-command"], operation["x-python"]) = (command.into(), python.into());
    }
    operation
}

/// Takes out what only Rust has a use for: widths of numbers, and the wrapping and links of docs.
fn tidy(value: &mut Value) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(tidy),
        Value::Object(fields) => {
            fields.retain(|key, value| !(key == "format" && value.is_string() || *value == ""));
            if let Some(Value::String(docs)) = fields.get_mut("description") {
                while let Some((before, link)) = docs.split_once("](crate::") {
                    let (before, name) = before.rsplit_once('[').unwrap();
                    *docs = [before, name, link.split_once(')').unwrap().1].concat();
                }
                *docs = docs.replace('\n', " ").replace("`None`", "null");
            }
            fields.values_mut().for_each(tidy);
        }
        _ => {}
    }
}

fn calls() -> (Vec<Description>, Map<String, Value>) {
    let mut settings = SchemaSettings::draft2020_12();
    settings.definitions_path = "/components/schemas".into();
    let mut generator = settings.into_generator();
    let calls = call::describe(&mut generator);
    assert!(calls.len() > 20);
    (calls, generator.take_definitions(true))
}

fn generate() -> String {
    // The routes and the socket's messages that are the same for every call.
    let mut description: Value = serde_json::from_str(include_str!("frame.json")).unwrap();
    description["info"]["version"] = env!("CARGO_PKG_VERSION").into();
    let (calls, schemas) = calls();
    description["components"]["schemas"].as_object_mut().unwrap().extend(schemas);
    let paths = &mut description["paths"];
    for call in calls {
        let (name, path) = (call.name, format!("/api/v1/{}", call.name));
        if call.needs_socket {
            paths["/api/v1/socket"]["x-calls"][name] = operation(call);
            continue;
        }
        paths[&path]["post"] = operation(call);
        if ["rig", "state"].contains(&name) {
            paths[&path]["get"] = paths[&path]["post"].clone();
        }
    }
    tidy(&mut description);
    format!("{description}\n")
}

#[test]
fn the_description_is_up_to_date() {
    if std::env::var_os("LEADSCREW_WRITE_OPENAPI").is_some() {
        std::fs::write(FILE, generate()).unwrap();
    }
    assert!(std::fs::read_to_string(FILE).unwrap() == generate(), "run scripts/openapi");
}

#[test]
fn each_example_is_a_call_that_needs_a_socket_only_if_described_so() {
    for Description { name, example, needs_socket, .. } in calls().0 {
        let call = AnyCall::parse(name, example).unwrap();
        assert_eq!(matches!(call, AnyCall::Socket(_)), needs_socket, "{name}");
    }
}

/// A server of release 1 refuses a key that it does not know, such as `force` in `home`.
#[test]
fn a_parameter_at_its_default_is_not_sent() {
    let home = |force| json!(call::Home { axes: vec!["z".into()], force });
    assert_eq!(home(false), json!({ "axes": ["z"] }));
    assert_eq!(home(true), json!({ "axes": ["z"], "force": true }));
}
