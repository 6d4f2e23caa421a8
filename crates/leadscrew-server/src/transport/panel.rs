//! The panel's files, which are built into the program.

use axum::http::{Method, StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};

use super::refusal;
use crate::invalid;

/// The name and the content of each, as `build.rs` found them.
const FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/panel.rs"));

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
