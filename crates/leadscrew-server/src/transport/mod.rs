//! HTTP and WebSocket: who gets in, how much they may ask, and the routes.

mod guard;
mod http;
mod panel;
mod rate;
mod socket;

use std::sync::Arc;

use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::serve::ListenerExt;
use axum::{Router, middleware};
use leadscrew::Error;
use parking_lot::Mutex;
use serde_json::{Value as Json, json};
use tokio::net::TcpListener;
use tokio::sync::Semaphore;

use crate::api::Service;
pub use guard::Guard;
use rate::Bucket;

/// The largest request body, and the largest WebSocket message.
const MOST_BYTES: usize = 1 << 20;
/// The calls that may be in progress on one socket, and over HTTP.
const MOST_CALLS: usize = 64;
const MOST_SOCKETS: usize = 128;

/// What the routes share. All HTTP requests count as one client's.
struct Shared {
    service: Arc<Service>,
    bucket: Mutex<Bucket>,
    calls: Arc<Semaphore>,
    sockets: Arc<Semaphore>,
}

pub async fn serve(listener: TcpListener, service: Arc<Service>, guard: Guard) {
    let shared = Shared {
        bucket: Mutex::new(Bucket::new(service.rate)),
        calls: Arc::new(Semaphore::new(MOST_CALLS)),
        sockets: Arc::new(Semaphore::new(MOST_SOCKETS)),
        service,
    };
    let routes = Router::new()
        .route("/api/v1/socket", get(socket::upgrade))
        .route("/api/v1/openapi.json", get(http::description))
        .route("/api/v1/{call}", get(http::read).post(http::call))
        .fallback(panel::file)
        .layer(middleware::from_fn_with_state(Arc::new(guard), guard::check))
        .with_state(Arc::new(shared));
    let listener = listener.tap_io(|stream| _ = stream.set_nodelay(true));
    if let Err(error) = axum::serve(listener, routes).await {
        log::error!("the server has stopped listening: {error}");
    }
}

fn reply(status: StatusCode, body: &Json) -> Response {
    (status, [(header::CONTENT_TYPE, "application/json")], body.to_string()).into_response()
}

fn refusal(status: StatusCode, error: &Error) -> Response {
    reply(status, &json!({ "error": error }))
}
