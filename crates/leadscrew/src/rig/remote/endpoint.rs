//! `http://HOST:PORT[,token=...]`, and getting as far as an open WebSocket.

use std::fmt;
use std::net::{TcpStream, ToSocketAddrs};
use std::time::Duration;

use leadscrew_protocol::Options;
use serde::Deserialize;
use tungstenite::http::Uri;
use tungstenite::protocol::WebSocketConfig;
use tungstenite::{ClientRequestBuilder, HandshakeError};

use crate::ErrorKind::{BadReply, Invalid, NoReply, PortMissing, Unsupported};
use crate::{Error, Result};

const CONNECTING: Duration = Duration::from_secs(5);
/// A server pings every two seconds, so after this long it is gone.
const SILENCE: Duration = Duration::from_secs(15);

pub(in crate::rig) fn is_url(source: &str) -> bool {
    let scheme = source.trim().split_once(':').map(|(scheme, _)| scheme.to_ascii_lowercase());
    matches!(scheme.as_deref(), Some("http" | "https"))
}

pub(super) struct Endpoint {
    host: String,
    port: u16,
    token: Option<String>,
}

/// The address without its token, which must stay out of messages.
impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "http://{}:{}", self.host, self.port)
    }
}

impl Endpoint {
    pub fn parse(address: &str) -> Result<Self> {
        let (url, options) = Options::split(address);
        let token = options.get::<String>("token")?;
        options.finish()?;
        let token = token.or_else(|| std::env::var("LEADSCREW_TOKEN").ok());
        let token = token.filter(|token| !token.is_empty());
        if token.iter().any(|token| !token.bytes().all(|byte| byte.is_ascii_graphic())) {
            return Err(Invalid.error("the token has a space or another character that none has"));
        }

        let malformed = || Invalid.error("write a server's address as http://HOST:PORT");
        let url: Uri = url.trim().parse().map_err(|_| malformed())?;
        if url.scheme_str().is_some_and(|scheme| scheme.eq_ignore_ascii_case("https")) {
            return Err(Unsupported.error(
                "this client speaks no TLS; open a tunnel, as with `ssh -L 8750:localhost:8750 \
                 HOST`, and use http://localhost:8750",
            ));
        }
        match (url.host(), url.port_u16(), url.path()) {
            (Some(host), Some(port), "" | "/") => Ok(Self { host: host.to_owned(), port, token }),
            _ => Err(malformed()),
        }
    }

    /// Connects, and upgrades the stream that `wrap` makes of the connection.
    pub fn dial<S: std::io::Read + std::io::Write>(
        &self,
        wrap: impl FnOnce(TcpStream) -> S,
    ) -> Result<tungstenite::WebSocket<S>> {
        let stream = self.connect().map_err(|error| {
            PortMissing.error(format!(
                "nothing answers at {self} ({error}); is `leadscrew serve` running there?"
            ))
        })?;
        let url = format!("ws://{}:{}/api/v1/socket", self.host, self.port);
        let url = url.parse().map_err(|_| Invalid.error(format!("{self} is no address")))?;
        let mut request = ClientRequestBuilder::new(url);
        if let Some(token) = &self.token {
            request = request.with_header("Authorization", format!("Bearer {token}"));
        }
        // The reply to a sweep of a million samples is some 50 MB, in one frame.
        let config = WebSocketConfig::default().max_frame_size(Some(64 << 20));
        match tungstenite::client::client_with_config(request, wrap(stream), Some(config)) {
            Ok((socket, _)) => Ok(socket),
            Err(HandshakeError::Interrupted(_)) => {
                Err(NoReply.error(format!("{self} does not answer")))
            }
            Err(HandshakeError::Failure(tungstenite::Error::Http(response))) => {
                #[derive(Deserialize)]
                struct Refusal {
                    error: Error,
                }
                let body = response.body().as_deref().unwrap_or_default();
                Err(match serde_json::from_slice::<Refusal>(body) {
                    Ok(Refusal { error }) => error.within(self),
                    Err(_) => self.not_a_server(format_args!("it answered {}", response.status())),
                })
            }
            Err(HandshakeError::Failure(error)) => Err(self.not_a_server(error)),
        }
    }

    pub fn not_a_server(&self, why: impl fmt::Display) -> Error {
        BadReply.error(format!("{self} is no leadscrew server of this version: {why}"))
    }

    fn connect(&self) -> std::io::Result<TcpStream> {
        let mut addresses: Vec<_> =
            (self.host.trim_matches(['[', ']']), self.port).to_socket_addrs()?.collect();
        // A server listens on IPv4 by default, and Windows takes seconds to report a refusal.
        addresses.sort_by_key(|address| address.is_ipv6());
        let mut failure = std::io::ErrorKind::NotFound.into();
        for address in addresses {
            match TcpStream::connect_timeout(&address, CONNECTING) {
                Ok(stream) => {
                    stream.set_nodelay(true)?;
                    stream.set_read_timeout(Some(SILENCE))?;
                    stream.set_write_timeout(Some(SILENCE))?;
                    return Ok(stream);
                }
                Err(error) => failure = error,
            }
        }
        Err(failure)
    }
}
