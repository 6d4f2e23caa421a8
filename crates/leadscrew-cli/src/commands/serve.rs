//! `serve`.

use std::net::{IpAddr, SocketAddr};

use leadscrew::Result;
use leadscrew_server::{ServeOptions, Server};
use serde_json::json;

use crate::context::Source;
use crate::{Context, interrupt, invalid};

/// Share the rig with other programs, and serve a panel for the browser
#[derive(clap::Args)]
#[command(after_help = "\
Only this computer can connect, unless --host or --name is given. Those need a secret of 16
characters or more in LEADSCREW_TOKEN, for the server and for each client.

Examples:
  leadscrew -d sim:ms2000 serve               then open http://localhost:8750
  leadscrew -d http://localhost:8750 where    any command works through the server
  leadscrew --rig scope.toml serve --host 0.0.0.0 --name scope-pc")]
pub struct Serve {
    /// The TCP port; 0 picks a free one
    #[arg(long, value_name = "N", default_value_t = ServeOptions::default().address.port())]
    port: u16,
    /// The address to listen on; 0.0.0.0 for all of this computer's
    #[arg(long, value_name = "IP", default_value_t = ServeOptions::default().address.ip())]
    host: IpAddr,
    /// A host name that clients or a proxy use for this server; may be repeated
    #[arg(long)]
    name: Vec<String>,
    /// Pass raw commands to a rig that has limits or zones, which they ignore
    #[arg(long)]
    allow_send: bool,
    /// The calls a second that one client may make; a stop is never counted
    #[arg(long, value_name = "N", default_value_t = ServeOptions::default().rate)]
    rate: u32,
}

impl Serve {
    pub fn run(self, context: &Context) -> Result<()> {
        if matches!(context.source()?, Source::Address(address) if address.starts_with("http")) {
            return Err(invalid("that rig is served already; name a controller, or a rig file"));
        }
        let mut options = ServeOptions::default();
        options.address = SocketAddr::new(self.host, self.port);
        options.token = std::env::var("LEADSCREW_TOKEN").ok().filter(|token| !token.is_empty());
        (options.names, options.allow_send, options.rate) = (self.name, self.allow_send, self.rate);
        let server = Server::start(options, |open| context.open_with(open))?;
        let url = server.url();
        context.print(&json!({ "url": url }), || {
            format!("the panel is at {url} (leadscrew -d {url})")
        })?;
        interrupt::serve_pausing(|suspend| server.pause(suspend));
        Ok(())
    }
}
