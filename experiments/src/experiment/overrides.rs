//! Applies the command line's overrides to an experiment, and refuses those that would be undone.

use std::rc::Rc;

use super::Request;
use super::plan::Plan;
use super::variants::{protocol_named_by, unused_protocol, uses_protocol};
use crate::yaml::{Diagnostic, Node, Override, Value};

/// Edits `root`, and returns notes for the user.
pub(super) fn apply(root: &mut Node, request: &Request) -> Result<Vec<String>, Diagnostic> {
    let seeds = request.seeds.map(|count| format!("seeds={count}"));
    let sets: Vec<_> = request
        .sets
        .iter()
        .chain(&seeds)
        .map(|set| Override::parse(set))
        .collect::<Result<_, _>>()?;

    // A protocol's settings go wherever that protocol is chosen, which other overrides may change.
    let mut notes = Vec::new();
    for set in sets.iter().filter(|set| protocol_named_by(set).is_none()) {
        if !set.apply(root)? {
            notes.push(format!("`--set {}=null` found nothing to remove", set.dotted()));
        }
    }
    for set in &sets {
        if let Some(protocol) = protocol_named_by(set) {
            apply_to_protocol(root, set, protocol)?;
        }
    }

    let plan = Plan::new(root.clone())?;
    for set in &sets {
        // Removing the common protocol is what makes room for `compare`.
        let is_safe =
            protocol_named_by(set).is_some() || set.path == ["protocol"] && set.node.is_null();
        let edited = |later: &Override| is_safe && later.path == ["protocol"];
        let in_variants = plan.variant_overrides().filter(|later| !edited(later));
        if let Some(later) =
            in_variants.chain(plan.swept_overrides()).find(|later| later.undoes(set))
        {
            return Err(undone(set, &later.dotted()));
        }
    }
    Ok(notes)
}

fn undone(set: &Override, by: &str) -> Diagnostic {
    let message = format!("this would be undone: `compare` or `sweep` sets `{by}` after it");
    let advice = format!(
        "set it there, as in `--set 'sweep.{by}=[…]'`, or remove that with `--set sweep=null` or `--set compare=null`"
    );
    set.origin.error(message).note(advice)
}

fn apply_to_protocol(root: &mut Node, set: &Override, protocol: &str) -> Result<(), Diagnostic> {
    let mut applied = false;
    for (choice, in_variant) in protocol_choices(root) {
        if !uses_protocol(Some(choice), protocol) {
            continue;
        }
        if in_variant && choice.follow(&set.path[1..]).2 {
            return Err(undone(set, &set.dotted()));
        }
        set.apply_below(choice, 1)?;
        applied = true;
    }
    if applied { Ok(()) } else { Err(unused_protocol(set, protocol)) }
}

/// Every place that chooses a protocol, and whether it is in a variant.
fn protocol_choices(root: &mut Node) -> Vec<(&mut Node, bool)> {
    fn entries(node: &mut Node) -> impl Iterator<Item = (Rc<str>, &mut Node)> {
        let entries = if let Value::Map(entries) = &mut node.value {
            &mut Rc::make_mut(entries)[..]
        } else {
            &mut []
        };
        entries.iter_mut().map(|entry| (entry.key.clone(), &mut entry.node))
    }

    let mut choices = Vec::new();
    for (key, node) in entries(root) {
        match &*key {
            "protocol" => choices.push((node, false)),
            "compare" if matches!(node.value, Value::Map(_)) => {
                let overrides = entries(node).flat_map(|(_, variant)| entries(variant));
                choices.extend(
                    overrides
                        .filter(|(path, _)| &**path == "protocol")
                        .map(|(_, node)| (node, true)),
                );
            }
            "compare" => {
                if let Value::List(items) = &mut node.value {
                    choices.extend(Rc::make_mut(items).iter_mut().map(|item| (item, true)));
                }
            }
            _ => {}
        }
    }
    choices
}
