//! The subcommands. Each is a struct of arguments with a `run`; its doc comment is its help.

mod completions;
mod diagnose;
mod home;
mod info;
mod lights;
mod list;
mod lock;
mod motion;
mod offsets;
mod parameters;
mod parts;
mod plan;
mod position;
mod protocol;
mod rescue;
mod rig;
mod scan;
mod serve;
mod sim;
mod stop;
mod sweep;
mod visiting;
mod words;

use leadscrew::Result;

use crate::Context;
use crate::interrupt::Suspension;

macro_rules! subcommands {
    ($($variant:ident($arguments:ty),)*) => {
        #[derive(clap::Subcommand)]
        pub enum Command {
            $($variant($arguments),)*
        }

        impl Command {
            pub fn run(self, context: &Context) -> Result<()> {
                match self {
                    $(Self::$variant(arguments) => arguments.run(context),)*
                }
            }
        }
    };
}

subcommands! {
    Move(motion::Move),
    Where(position::Where),
    Home(home::Home),
    Stop(stop::Stop),
    Jog(motion::Jog),
    Sweep(sweep::Sweep),
    Zero(position::Zero),
    Offset(offsets::Offset),
    Mark(offsets::Mark),
    Select(parts::Select),
    Shutter(parts::Shutter),
    LightsOff(lights::LightsOff),
    Lock(lock::Lock),
    Run(plan::Run),
    Scan(scan::Scan),
    Positions(plan::Positions),

    List(list::List),
    Info(info::Info),
    Get(parameters::Get),
    Set(parameters::Set),
    Settings(rig::Settings),
    Init(rig::Init),

    Send(protocol::Send),
    Commands(protocol::Commands),
    Decode(protocol::Decode),

    Doctor(diagnose::Doctor),
    Tap(diagnose::Tap),
    Selftest(diagnose::Selftest),

    Serve(serve::Serve),
    Sim(sim::Sim),
    Completions(completions::Completions),
}

impl Command {
    /// Whether it runs until it is interrupted, which is then no failure.
    pub fn serves(&self) -> bool {
        matches!(self, Self::Serve(_) | Self::Sim(_) | Self::Tap(_))
    }

    pub fn suspension(&self) -> Suspension {
        use Command::*;
        match self {
            Move(_) | Home(_) | Stop(_) | Jog(_) | Sweep(_) | Select(_) | Shutter(_) | Lock(_)
            | LightsOff(_) | Run(_) | Scan(_) | Set(_) | Send(_) | Selftest(_) => {
                Suspension::AfterEnding
            }
            Serve(_) => Suspension::AfterPausing,
            _ => Suspension::AtOnce,
        }
    }
}
