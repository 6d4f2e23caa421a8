//! Taking JSON as MATLAB and LabVIEW write it, which cannot tell 2 from 2.0, or an item from a list
//! of one. The description says what each parameter should be, so a new call needs nothing here.

use std::sync::LazyLock;

use serde_json::Value as Json;

pub const DESCRIPTION: &str = include_str!("../../openapi.json");
static PARSED: LazyLock<Json> =
    LazyLock::new(|| serde_json::from_str(DESCRIPTION).unwrap_or_default());

/// Gives each parameter its declared type, where only one thing can be meant. The rest is left for
/// the call to refuse.
pub fn conform(call: &str, params: &mut Json) {
    if *params == "" || is_empty_list(params) {
        *params = Json::Null;
    }
    let paths = &PARSED["paths"];
    let posted = paths[format!("/api/v1/{call}")].get("post");
    let operation = posted.unwrap_or(&paths["/api/v1/socket"]["x-calls"][call]);
    convert(params, &operation["requestBody"]["content"]["application/json"]["schema"]);
}

fn is_empty_list(value: &Json) -> bool {
    value.as_array().is_some_and(Vec::is_empty)
}

/// The first of a schema's alternatives that takes the JSON type `kind`.
fn taking(schema: &'static Json, kind: &str) -> Option<&'static Json> {
    if let Some(target) = schema["$ref"].as_str() {
        return taking(PARSED.pointer(target.strip_prefix('#')?)?, kind);
    }
    let list = |key: &str| schema[key].as_array().into_iter().flatten();
    match schema["type"] == kind || list("type").any(|own| own == kind) {
        true => Some(schema),
        false => list("anyOf").chain(list("oneOf")).find_map(|own| taking(own, kind)),
    }
}

fn convert(value: &mut Json, schema: &'static Json) {
    if let Some(list) = taking(schema, "array").filter(|_| !value.is_null()) {
        if !value.is_array() {
            *value = Json::Array(vec![value.take()]);
        }
        value.as_array_mut().into_iter().flatten().for_each(|item| convert(item, &list["items"]));
    } else if let Some((fields, object)) = value.as_object_mut().zip(taking(schema, "object")) {
        fields.retain(|key, field| {
            let declared = object["properties"].get(key);
            let schema = declared.unwrap_or(&object["additionalProperties"]);
            // JSON has no NaN. As text, it is refused in words that name its axis.
            if field.is_null() && schema["$ref"] == "#/components/schemas/Amount" {
                *field = "NaN".into();
            }
            convert(field, schema);
            // MATLAB's nothing.
            !(is_empty_list(field) && declared.is_some_and(|own| taking(own, "array").is_none()))
        });
    } else if let Some(number) = value.as_f64() {
        let is_whole = number.fract() == 0.0 && number.abs() < 9e15;
        let plain = if is_whole { Json::from(number as i64) } else { value.clone() };
        if taking(schema, "integer").is_some() {
            *value = plain;
        } else if taking(schema, "string").is_some() {
            *value = plain.to_string().into();
        } else if taking(schema, "boolean").is_some() && [0.0, 1.0].contains(&number) {
            *value = (number == 1.0).into();
        }
    }
}
