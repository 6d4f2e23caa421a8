//! The panel's files, which are built into the program.

use axum::http::{Method, StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};

use super::refusal;
use crate::invalid;

macro_rules! files {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../../panel/", $name)))),*]
    };
}

const FILES: &[(&str, &str)] = files![
    "axes.css",
    "axes.js",
    "cards.css",
    "dom.js",
    "drawing.js",
    "drive.js",
    "errors.js",
    "icon.svg",
    "index.html",
    "keys.js",
    "layout.css",
    "link.js",
    "list.js",
    "log.js",
    "main.js",
    "map.css",
    "map.js",
    "marks.js",
    "parts.js",
    "reading.js",
    "table.js",
    "theme.css",
    "units.js",
    "view.js"
];

pub async fn file(method: Method, uri: Uri) -> Response {
    let name = uri.path().strip_prefix('/').filter(|name| !name.is_empty()).unwrap_or("index.html");
    let found = FILES.iter().find(|(known, _)| *known == name);
    let Some((name, content)) = found.filter(|_| [Method::GET, Method::HEAD].contains(&method))
    else {
        let error = invalid("there is no such route; /api/v1/openapi.json lists them");
        return refusal(StatusCode::NOT_FOUND, &error);
    };
    let kind = match name.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    };
    ([(header::CONTENT_TYPE, kind)], *content).into_response()
}
