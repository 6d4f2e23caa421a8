//! `send`, `commands` and `decode`, which all come from the protocols' declarations.

use std::path::Path;

use leadscrew::protocol::{CommandSpec, Decoded, Direction, FieldSpec, Protocol, text};
use leadscrew::{Fields, Result, trace};

use crate::{Context, interrupt, invalid, output, protocols, unshielded};

fn print_messages(context: &Context, messages: &[Decoded]) -> Result<()> {
    context
        .print(&messages, || messages.iter().map(Decoded::to_string).collect::<Vec<_>>().join("\n"))
}

/// Send any command by its name in the manual, and print the reply decoded
#[derive(clap::Args)]
#[command(after_help = "\
Fields are in wire units. Soft limits and zones do not apply, and motion is not waited for.

Examples:
  leadscrew -d sim:kdc101 send MOT_REQ_VELPARAMS channel=1
  leadscrew -d sim:ms2000 send VERSION
  leadscrew --rig scope.toml send VERSION --controller stage")]
pub struct Send {
    /// The command; `leadscrew commands PROTOCOL` lists them
    command: String,
    /// NAME=VALUE for each field
    fields: Vec<String>,
    /// The controller, in a rig that has several
    #[arg(long, value_name = "NAME")]
    controller: Option<String>,
    /// Consent to a command that can ruin something, such as one that wipes settings
    #[arg(long)]
    force: bool,
}

impl Send {
    pub fn run(self, context: &Context) -> Result<()> {
        let rig = context.open()?;
        let controller = match &self.controller {
            Some(name) => rig.controller(name),
            None => rig.only_controller().map_err(|error| error.within("--controller is needed")),
        }?;
        let send =
            || controller.send(&self.command, &Fields::parse(&self.fields), self.force.into());
        print_messages(context, &interrupt::stopping(&rig, send)?)
    }
}

/// List a protocol's commands, or describe some
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  leadscrew commands apt
  leadscrew commands apt VELPARAMS
  leadscrew commands sm1 --json")]
pub struct Commands {
    #[arg(help = protocols(|one| one.prefix, "or"))]
    protocol: String,
    /// Describe the commands whose name or code contains this
    search: Option<String>,
    /// Print the reference page
    #[arg(long)]
    markdown: bool,
}

fn field(field: &FieldSpec) -> String {
    let range = field.range.map(|(low, high)| format!(", {low} to {high}")).unwrap_or_default();
    format!("`{}` ({}{range}) {}", field.name, field.kind, field.summary.trim())
        .trim_end()
        .to_owned()
}

fn notes(command: &CommandSpec) -> impl Iterator<Item = String> {
    let notes = [
        command.remarks.clone(),
        (!command.repeatable).then(|| "Never retried.".to_owned()),
        command.hazard.map(|hazard| format!("Needs consent: {hazard}")),
        command.guess.map(|guess| format!("Guess: {guess}")),
    ];
    notes.into_iter().flatten()
}

fn source(command: &CommandSpec) -> String {
    format!("Source: {}.", command.source)
}

fn described(command: &CommandSpec) -> String {
    let mut lines = vec![
        format!("{}  {}  ({})", command.name, command.code, command.group),
        command.summary.to_owned(),
    ];
    lines.extend(command.fields.iter().map(|spec| format!("field {}", field(spec))));
    lines.extend(command.reply.iter().map(|spec| format!("reply {}", field(spec))));
    lines.extend(notes(command).chain([source(command)]));
    lines.join("\n  ")
}

fn reference(protocol: &Protocol, commands: &[CommandSpec]) -> String {
    let cell = |parts: Vec<String>| parts.join("<br>").replace('|', "\\|");
    let mut page = format!(
        "# {} commands\n\nGenerated from the declarations by `leadscrew commands {} --markdown`. Fields are in wire units.\nA source is a part of the *{}*, unless it says otherwise.",
        protocol.title, protocol.prefix, protocol.manual
    );
    for group in commands.chunk_by(|a, b| a.group == b.group) {
        page += &format!(
            "\n\n## {}\n\n{}\n\n| Command | Code | What it does | Fields | Reply |\n|---|---|---|---|---|",
            group[0].group,
            source(&group[0])
        );
        for command in group {
            let [name, code] =
                [command.name, &command.code].map(|word| cell(vec![format!("`{word}`")]));
            let notes =
                notes(command).chain((command.source != group[0].source).then(|| source(command)));
            let about = cell([command.summary.to_owned()].into_iter().chain(notes).collect());
            let [fields, reply] = [&command.fields, &command.reply]
                .map(|specs| cell(specs.iter().map(field).collect()));
            page += &format!("\n| {name} | {code} | {about} | {fields} | {reply} |");
        }
    }
    page
}

impl Commands {
    pub fn run(self, context: &Context) -> Result<()> {
        let protocol = Protocol::named(&self.protocol)?;
        let mut commands = protocol.commands();
        if let Some(search) = &self.search {
            let names: Vec<_> = commands.iter().map(|command| command.name).collect();
            let matches = |word: &str| word.to_lowercase().contains(&search.to_lowercase());
            commands.retain(|command| matches(command.name) || matches(&command.code));
            if commands.is_empty() {
                return Err(invalid(text::unknown("command", search, names)));
            }
        }
        let row = |command: &CommandSpec| {
            let summary = command.summary.split_inclusive(". ").next().unwrap_or_default();
            [command.code.clone(), command.name.to_owned(), summary.to_owned()]
        };
        context.print(&commands, || match (self.markdown, self.search) {
            (true, _) => reference(protocol, &commands),
            (false, Some(_)) => commands.iter().map(described).collect::<Vec<_>>().join("\n\n"),
            (false, None) => output::table(commands.iter().map(row)),
        })
    }
}

/// Say what bytes mean, or what a trace holds
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  leadscrew decode apt 44 04 01 00 01 50
  leadscrew decode asi --text 'W X Y\\r:A 15000 -2000 \\r\\n'
  leadscrew decode stage.trace               a file from --record")]
pub struct Decode {
    #[arg(help = protocols(|one| one.prefix, "or") + "; or a trace file")]
    #[arg(value_name = "PROTOCOL|FILE")]
    protocol: String,
    /// The bytes in hex [default: read from standard input]
    bytes: Vec<String>,
    /// The bytes are text, with \r, \n and \xNN escapes
    #[arg(long)]
    text: bool,
    /// Who sent them [default: work it out]
    #[arg(long, value_parser = ["host", "controller"])]
    from: Option<String>,
}

fn decode_trace(context: &Context, path: &str) -> Result<()> {
    let mut messages = Vec::new();
    trace::read(path, |message| match context.json {
        true => messages.push(message),
        false => _ = output::line(message),
    })?;
    context.print(&messages, String::new)
}

impl Decode {
    pub fn run(self, context: &Context) -> Result<()> {
        let is_file = |word: &str| word.contains(['.', '/']) || Path::new(word).is_file();
        match (Protocol::named(&self.protocol), &self.bytes[..]) {
            (Err(_), []) if is_file(&self.protocol) => decode_trace(context, &self.protocol),
            (Ok(_), [file]) if !self.text && text::parse_hex(file).is_err() && is_file(file) => {
                decode_trace(context, file)
            }
            (protocol, _) => self.decode_bytes(context, protocol?),
        }
    }

    fn decode_bytes(self, context: &Context, protocol: &Protocol) -> Result<()> {
        let mut decoder = protocol.decoder();
        let mut input = Vec::from_iter(self.bytes.iter().map(|word| unshielded(word))).join(" ");
        if self.bytes.is_empty() {
            let stdin = std::io::Read::take(std::io::stdin(), 1 << 24);
            input = std::io::read_to_string(stdin)
                .map_err(|error| invalid(format!("standard input: {error}")))?;
        }
        let bytes = if self.text { text::unescape(&input) } else { text::parse_hex(&input) }?;
        let direction = self.from.map(|from| {
            if from == "host" { Direction::ToController } else { Direction::FromController }
        });
        let mut messages = decoder.feed(direction, &bytes);
        messages.extend(decoder.finish());
        print_messages(context, &messages)
    }
}
