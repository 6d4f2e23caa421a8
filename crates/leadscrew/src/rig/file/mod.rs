//! Rig files. Keys, names and quantities are checked before any port is opened.

mod axis;
mod instruments;
mod rules;
mod template;
mod virtual_axis;

use axis::Entry;

use super::local::Local;
use crate::controller::Worker;
use crate::error::find;
use crate::files::{Document, Node};
use crate::link::{Address, Halt};
use crate::{OpenOptions, Result, Rig, RigInfo, SelectorInfo, ShutterInfo};

const SECTIONS: &[&str] = &[
    "controllers",
    "axes",
    "selectors",
    "shutters",
    "instruments",
    "positions",
    "zones",
    "retract",
];

pub(super) fn open(options: &OpenOptions, text: &str) -> Result<Rig> {
    let document = Document::parse(text)?;
    let root = document.unchecked_root();
    let controllers = root.require("controllers", Node::entries);
    let listed = controllers.as_deref().unwrap_or_default();
    document.root(SECTIONS).inspect_err(|_| stop_regardless(options, listed))?;
    let controllers = controllers?;
    if controllers.is_empty() {
        return Err(root.error("[controllers] is empty; add one, such as stage = \"PREFIX:PORT\""));
    }
    let checked = check(root, &controllers).and_then(|axes| {
        let addresses = addresses(&controllers, &axes)?;
        Ok((axes, addresses))
    });
    let (axes, mut addresses) = checked.inspect_err(|_| stop_regardless(options, &controllers))?;
    if let Some(names) = &options.stop_first {
        let tables = root.section("axes")?;
        let real = |name: &String| {
            let table = find("axis", name, &tables, |node| node.key).ok();
            let shares = table.and_then(|(_, node)| virtual_axis::shares(*node).ok());
            shares.map_or(vec![name.clone()], |all| all.into_iter().map(|own| own.0).collect())
        };
        let names = Vec::from_iter(names.iter().flat_map(real));
        for (index, (_, address)) in addresses.iter_mut().enumerate() {
            address.halt = Some(halt(&names, index, &controllers, &axes));
        }
    }
    let (selectors, shutters) = (root.section("selectors")?, root.section("shutters")?);
    let (clock, workers) = options.open_workers(addresses)?;
    let worker = |part| owner(part, &controllers).map(|index| &workers[index]);
    let mut info = Worker::own_parts(&workers)?;
    if !axes.is_empty() {
        info.axes.clear();
    }
    for entry in &axes {
        let worker = worker(entry.node)?;
        let index = channel(entry.node, "axis", &worker.description.axes, |axis| &axis.name)?;
        let axis = entry.node.with(|_| entry.resolve(worker, index))?;
        let same = |other: &&crate::AxisInfo| {
            (&other.controller, &other.channel) == (&axis.controller, &axis.channel)
        };
        if let Some(twin) = info.axes.iter().find(same) {
            return Err(entry.node.error(format!("it is the same motor as {}", twin.name)));
        }
        info.axes.push(axis);
    }
    rename_parts(&mut info, &selectors, &shutters, &worker)?;
    info.instruments =
        instruments::resolve(&root.section("instruments")?, &workers, &info, &worker)?;
    rules::resolve(root, &mut info)?;
    if let Some(index) = (0..info.axes.len()).find(|i| info.axes[*i].shortest && info.guards(*i)) {
        let why = "it takes the shortest way round, so it cannot have limits, zones or retraction";
        return Err(root.error(why).on_axis(&info.axes[index].name));
    }

    let virtuals = root.section("axes")?.into_iter().filter(virtual_axis::is_virtual);
    let virtuals = virtuals.map(|node| match info.axis(node.key) {
        Ok(_) => Err(node.error("a real axis has this name")),
        Err(_) => node.with(|node| virtual_axis::resolve(node, &info)),
    });
    let virtuals = virtuals.collect::<Result<Vec<_>>>()?;
    info.axes.extend(virtuals);

    let rig = Rig::local(Local::new(info, clock, workers)?);
    for (entry, axis) in axes.iter().zip(rig.axes()) {
        if let Some(speed) = entry.rate("speed", 1)? {
            entry.node.require("speed", |_| axis.set_speed(speed))?;
        }
        if let Some(acceleration) = entry.rate("acceleration", 2)? {
            entry.node.require("acceleration", |_| axis.set_acceleration(acceleration))?;
        }
    }
    Ok(rig)
}

/// Checks all that can be checked before a port is opened.
fn check<'a>(root: Node<'a>, controllers: &[Node<'a>]) -> Result<Vec<Entry<'a>>> {
    for section in SECTIONS {
        check_names(&root.section(section)?)?;
    }
    let (virtuals, real): (Vec<_>, Vec<_>) =
        root.section("axes")?.into_iter().partition(virtual_axis::is_virtual);
    virtuals.into_iter().try_for_each(|node| virtual_axis::shares(node).map(drop))?;
    let axes = real.into_iter().map(Entry::read).collect::<Result<Vec<_>>>()?;
    for selector in root.section("selectors")? {
        selector.only(&["controller", "channel", "labels"])?;
        selector.read("labels", |node| labels(node, 0))?;
        owner(selector, controllers)?;
    }
    for part in root.section("shutters")?.into_iter().chain(root.section("instruments")?) {
        owner(part.only(&["controller", "channel"])?, controllers)?;
    }
    rules::check(root, &axes).map(|()| axes)
}

/// A mistake in the file must not keep a stop from the controllers that it does name.
fn stop_regardless(options: &OpenOptions, controllers: &[Node<'_>]) {
    let address = |node: &Node<'_>| {
        let address = Address::parse(&node.text().ok()?).ok()?;
        Some((node.key.to_owned(), Address { halt: Some(Halt::Everything), ..address }))
    };
    if options.stop_first.is_some() {
        let _ = options.open_workers(controllers.iter().filter_map(address).collect());
    }
}

/// What the controller at `index` is to stop, by its own names, given the rig's `names` for it.
fn halt(names: &[String], index: usize, controllers: &[Node<'_>], axes: &[Entry<'_>]) -> Halt {
    let prefix = format!("{}-", controllers[index].key);
    let is_own = |axis: &Entry<'_>| owner(axis.node, controllers) == Ok(index);
    let mut channels = Vec::new();
    for name in names {
        let Ok((_, axis)) = find("axis", name, axes, |axis| axis.node.key) else {
            channels.push(name.strip_prefix(&prefix).unwrap_or(name).to_owned());
            continue;
        };
        if is_own(axis) {
            match axis.node.read("channel", Node::text) {
                Ok(Some(channel)) => channels.push(channel),
                _ if axes.iter().filter(|other| is_own(other)).count() > 1 => {
                    channels.push(name.clone())
                }
                // It is the controller's only axis, or the only one that the rig uses.
                _ => return Halt::Everything,
            }
        }
    }
    if names.is_empty() { Halt::Everything } else { Halt::Axes(channels) }
}

/// Names are looked up without regard to case, so two that differ only in it would be one.
fn check_names(entries: &[Node<'_>]) -> Result<()> {
    let mut seen = std::collections::HashSet::new();
    match entries.iter().find(|entry| !seen.insert(entry.key.to_ascii_lowercase())) {
        Some(twin) => Err(twin.error("another entry has this name in another letter case")),
        None => Ok(()),
    }
}

/// A selector's labels, each of which must mean one slot. An empty one leaves its slot unnamed.
fn labels(node: Node<'_>, slots: u32) -> Result<Vec<String>> {
    let labels = node.list(|label| Ok(label.text()?.trim().to_owned()))?;
    let mut seen = std::collections::HashSet::new();
    for (label, slot) in labels.iter().zip(1_u32..).filter(|(label, _)| !label.is_empty()) {
        if !seen.insert(label.to_ascii_lowercase()) {
            return Err(node.error(format!("two slots are labelled `{label}`; tell them apart")));
        } else if label
            .parse()
            .is_ok_and(|number: u32| number != slot && (1..=slots).contains(&number))
        {
            return Err(node.error(format!("`{label}` would also mean slot {label}; add a letter")));
        }
    }
    Ok(labels)
}

/// The drivers take the stages that the axes name as address options.
fn addresses(controllers: &[Node<'_>], axes: &[Entry<'_>]) -> Result<Vec<(String, Address)>> {
    let mut texts = controllers.iter().map(|node| node.text()).collect::<Result<Vec<_>>>()?;
    let owners =
        axes.iter().map(|axis| owner(axis.node, controllers)).collect::<Result<Vec<_>>>()?;
    for (axis, own) in axes.iter().zip(&owners) {
        let channel = axis.node.read("channel", Node::text)?;
        if let Some(stage) = axis.node.read("stage", Node::text)? {
            // A plain `stage=` would scale the controller's other axes too.
            let has_siblings = owners.iter().filter(|other| *other == own).count() > 1;
            let channel = channel.or_else(|| has_siblings.then(|| axis.node.key.to_owned()));
            let channel = channel.map(|channel| format!(".{channel}")).unwrap_or_default();
            texts[*own] += &format!(",stage{channel}={stage}");
        }
    }
    let address = |(node, text): (&Node<'_>, String)| {
        Ok((node.key.to_owned(), node.with(|_| Address::parse(&text))?))
    };
    controllers.iter().zip(texts).map(address).collect()
}

/// The index of a part's controller, which need not be named if there is only one.
fn owner(part: Node<'_>, controllers: &[Node<'_>]) -> Result<usize> {
    match (part.get("controller"), controllers) {
        (None, [_]) => Ok(0),
        _ => part.require("controller", |name| {
            Ok(find("controller", &name.text()?, controllers, |node| node.key)?.0)
        }),
    }
}

/// Which of its controller's `own` parts is meant: `channel`, else the only one, else its namesake.
fn channel<T>(part: Node<'_>, what: &str, own: &[T], name: impl Fn(&T) -> &str) -> Result<usize> {
    match (part.get("channel"), own) {
        (None, [_]) => Ok(0),
        (None, _) => find(what, part.key, own, name).map(|found| found.0).map_err(|error| {
            part.error(format!("give `channel`, the controller's name for it: {error}"))
        }),
        (Some(given), _) => given.with(|given| Ok(find(what, &given.text()?, own, name)?.0)),
    }
}

/// Selectors and shutters that the file lists take the place of the controllers' own.
fn rename_parts<'a>(
    info: &mut RigInfo,
    selectors: &[Node<'a>],
    shutters: &[Node<'a>],
    worker: &impl Fn(Node<'a>) -> Result<&'a Worker>,
) -> Result<()> {
    let selector = |&node: &Node<'a>| {
        let mut own: Vec<_> = worker(node)?.selectors().collect();
        let own = own.swap_remove(channel(node, "selector", &own, |own| &own.name)?);
        let labels = node.read("labels", |node| match labels(node, own.slots)? {
            list if list.len() <= own.slots as usize => Ok(list),
            _ => Err(node.error(format!("there are only {} slots", own.slots))),
        })?;
        Ok(SelectorInfo { name: node.key.to_owned(), labels: labels.unwrap_or_default(), ..own })
    };
    let shutter = |&node: &Node<'a>| {
        let mut own: Vec<_> = worker(node)?.shutters().collect();
        let own = own.swap_remove(channel(node, "shutter", &own, |own| &own.name)?);
        Ok(ShutterInfo { name: node.key.to_owned(), ..own })
    };
    if !selectors.is_empty() {
        info.selectors = selectors.iter().map(selector).collect::<Result<_>>()?;
    }
    if !shutters.is_empty() {
        info.shutters = shutters.iter().map(shutter).collect::<Result<_>>()?;
    }
    Ok(())
}
