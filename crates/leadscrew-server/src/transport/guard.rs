//! Who gets in. Every request passes through here first.

use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, StatusCode};
use axum::middleware::Next;
use axum::response::Response;
use leadscrew::{Error, ErrorKind, Result};
use subtle::ConstantTimeEq;

use super::refusal;
use crate::{ServeOptions, invalid};

const SHORTEST_TOKEN: usize = 16;

/// No other page may frame or embed anything, and the panel may load nothing from elsewhere.
const HEADERS: [(&str, &str); 5] = [
    (
        "content-security-policy",
        "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
         require-trusted-types-for 'script'",
    ),
    ("cross-origin-resource-policy", "same-origin"),
    ("x-content-type-options", "nosniff"),
    ("referrer-policy", "same-origin"),
    ("cache-control", "no-store"),
];

pub struct Guard {
    token: Option<String>,
    names: Vec<String>,
}

impl Guard {
    pub fn new(options: &ServeOptions) -> Result<Self> {
        let is_exposed = !options.address.ip().is_loopback() || !options.names.is_empty();
        // A browser can send a token to a WebSocket only as the name of a subprotocol.
        let fits = |c: char| c.is_ascii_alphanumeric() || "-_.~".contains(c);
        match &options.token {
            None if is_exposed => Err(invalid(
                "a server that other computers can reach needs a token; set LEADSCREW_TOKEN to a \
                 random secret, such as the output of `openssl rand -hex 16`",
            )),
            Some(token) if token.len() < SHORTEST_TOKEN || !token.chars().all(fits) => {
                Err(invalid(format!(
                    "a token needs at least {SHORTEST_TOKEN} characters, all letters, digits or -_.~"
                )))
            }
            token => Ok(Self { token: token.clone(), names: options.names.clone() }),
        }
    }

    /// A foreign page can point its own name at this server, but cannot make its name a number.
    fn check_host<'a>(&self, headers: &'a HeaderMap) -> Result<&'a str> {
        let [host] = values(headers, "host")[..] else {
            return Err(forbidden("the request must have one Host header"));
        };
        let authority = host.parse::<Authority>().ok().filter(|_| !host.contains('@'));
        let name = authority.as_ref().map_or("", Authority::host);
        let is_known = match name.trim_matches(['[', ']']).parse::<IpAddr>() {
            Ok(number) => number.is_loopback() || self.token.is_some(),
            Err(_) => {
                let mut names = self.names.iter().map(String::as_str).chain(["localhost"]);
                names.any(|known| known.eq_ignore_ascii_case(name))
            }
        };
        match is_known {
            true => Ok(host),
            false => Err(forbidden(format!(
                "the server does not go by `{host}`; use its numeric address, or start it with --name"
            ))),
        }
    }

    fn check_site(&self, headers: &HeaderMap, is_api: bool) -> Result<()> {
        let host = self.check_host(headers)?;
        let is_own = |origin: &&str| {
            let site = origin.strip_prefix("http://").or(origin.strip_prefix("https://"));
            site.is_some_and(|site| site.eq_ignore_ascii_case(host))
        };
        // An image or a script is fetched with no Origin. A link to the panel is harmless.
        let is_link = !is_api && values(headers, "sec-fetch-dest") == ["document"];
        let is_ours = |site: &&str| ["same-origin", "none"].contains(site) || is_link;
        match values(headers, "origin").iter().all(is_own)
            && values(headers, "sec-fetch-site").iter().all(is_ours)
        {
            true => Ok(()),
            false => Err(forbidden("a page from another site may not use this server")),
        }
    }

    fn check_token(&self, headers: &HeaderMap) -> Result<()> {
        let Some(token) = &self.token else { return Ok(()) };
        let bearers = values(headers, "authorization").into_iter().filter_map(|value| {
            let (scheme, token) = value.split_once(' ')?;
            scheme.eq_ignore_ascii_case("bearer").then_some(token)
        });
        let offered = values(headers, "sec-websocket-protocol").into_iter();
        let offered = offered.flat_map(|list| list.split(','));
        let mut shown =
            bearers.chain(offered.filter_map(|name| name.trim().strip_prefix("token.")));
        match shown.next() {
            Some(shown) if bool::from(shown.as_bytes().ct_eq(token.as_bytes())) => Ok(()),
            Some(_) => Err(forbidden("the token is wrong")),
            None => Err(forbidden("the server needs its token; set LEADSCREW_TOKEN")),
        }
    }
}

/// Each value of a header. One that is not text matches nothing.
fn values<'a>(headers: &'a HeaderMap, name: &str) -> Vec<&'a str> {
    headers.get_all(name).iter().map(|value| value.to_str().unwrap_or_default()).collect()
}

fn forbidden(why: impl Into<String>) -> Error {
    Error::new(ErrorKind::PortForbidden, why)
}

/// The panel's own files need no token: they tell nothing about the rig.
pub async fn check(State(guard): State<Arc<Guard>>, request: Request, next: Next) -> Response {
    let is_api = request.uri().path().starts_with("/api/");
    let mut response = if let Err(error) = guard.check_site(request.headers(), is_api) {
        refusal(StatusCode::FORBIDDEN, &error)
    } else if is_api && let Err(error) = guard.check_token(request.headers()) {
        let mut response = refusal(StatusCode::UNAUTHORIZED, &error);
        response.headers_mut().insert("www-authenticate", HeaderValue::from_static("Bearer"));
        response
    } else {
        next.run(request).await
    };
    for (name, value) in HEADERS {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}
