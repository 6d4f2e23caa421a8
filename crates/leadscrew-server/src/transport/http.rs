//! Calls as HTTP requests, each of which is a client of its own.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::{Path, RawQuery, State};
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use leadscrew::call::{Call, ReadRig, ReadState, is_urgent};
use leadscrew::{Error, ErrorKind};
use serde_json::Value as Json;

use super::{MOST_BYTES, Shared, refusal, reply};
use crate::api::{Caller, DESCRIPTION};
use crate::control::{Client, Work};
use crate::invalid;

pub async fn description() -> impl IntoResponse {
    ([(header::CONTENT_TYPE, "application/json")], DESCRIPTION)
}

/// GET reaches only the two calls that take nothing and change nothing.
pub async fn read(State(shared): State<Arc<Shared>>, Path(name): Path<String>) -> Response {
    if [ReadRig::NAME, ReadState::NAME].contains(&&*name) {
        return answer(&shared, &name, Json::Null).await;
    }
    let error = invalid("only `rig` and `state` can be read with GET; other calls need POST");
    let mut response = refusal(StatusCode::METHOD_NOT_ALLOWED, &error);
    response.headers_mut().insert(header::ALLOW, HeaderValue::from_static("POST"));
    response
}

pub async fn call(
    State(shared): State<Arc<Shared>>,
    Path(name): Path<String>,
    RawQuery(query): RawQuery,
    headers: HeaderMap,
    body: Body,
) -> Response {
    let mut response = match params(&headers, body).await {
        Ok(params) => answer(&shared, &name, params).await,
        Err(_) if is_urgent(&name) => answer(&shared, &name, Json::Null).await,
        Err((status, error)) => refusal(status, &error),
    };
    // MATLAB's `webwrite` throws away the body of any other status, and the reason with it.
    if query.is_some_and(|query| query == "status=200") {
        *response.status_mut() = StatusCode::OK;
    }
    response
}

/// A form on another site cannot send JSON, which backs up the check of its origin.
async fn params(headers: &HeaderMap, body: Body) -> Result<Json, (StatusCode, Error)> {
    let bytes = axum::body::to_bytes(body, MOST_BYTES).await.map_err(|_| {
        (StatusCode::PAYLOAD_TOO_LARGE, invalid("the request is larger than 1 MiB, or was cut"))
    })?;
    let kind = headers.get(header::CONTENT_TYPE).map_or(&[][..], HeaderValue::as_bytes);
    if bytes.is_empty() {
        Ok(Json::Null)
    } else if kind.to_ascii_lowercase().starts_with(b"application/json") {
        serde_json::from_slice(&bytes).map_err(|error| {
            (StatusCode::BAD_REQUEST, invalid(format!("the body is not JSON: {error}")))
        })
    } else {
        let error = invalid("send the body as JSON, with Content-Type: application/json");
        Err((StatusCode::UNSUPPORTED_MEDIA_TYPE, error))
    }
}

/// A request that is dropped, because its client has hung up, stops what it started.
struct CancelOnDrop(Arc<Work>);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

async fn answer(shared: &Shared, name: &str, params: Json) -> Response {
    let place = (!is_urgent(name)).then(|| shared.bucket.lock().take(&shared.calls));
    let place = match place.transpose() {
        Ok(place) => place,
        Err(refusal) => {
            let mut response = reply(StatusCode::TOO_MANY_REQUESTS, &refusal);
            response.headers_mut().insert(header::RETRY_AFTER, HeaderValue::from_static("1"));
            return response;
        }
    };
    let result = async {
        let admitted = shared.service.admit(Caller::plain(Client::new()), name, params)?;
        let _cancel_on_drop = CancelOnDrop(admitted.task.work.clone());
        let task = tokio::spawn(async move { (admitted.result.await, place).0 });
        task.await.unwrap_or_else(|error| Err(Error::new(ErrorKind::Other, error.to_string())))
    };
    match result.await {
        Ok(result) => reply(StatusCode::OK, &result),
        Err(error) => match error.kind() {
            ErrorKind::Invalid => refusal(StatusCode::BAD_REQUEST, &error),
            kind if kind.is_refusal() => refusal(StatusCode::CONFLICT, &error),
            _ => refusal(StatusCode::BAD_GATEWAY, &error),
        },
    }
}
