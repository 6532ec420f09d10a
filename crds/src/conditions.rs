//! The conditions and warnings of any status, kept within bounds.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::{Condition, Time};
use k8s_openapi::jiff::Timestamp;

pub(crate) const MAX_WARNINGS: usize = arrayjob_array::WarningKind::COUNT;
pub(crate) const MAX_MESSAGE_BYTES: usize = 4096;

pub(crate) fn set(all: &mut Vec<Condition>, kind: &str, holds: bool, reason: &str, message: &str, now: Timestamp) {
    let status = if holds { "True" } else { "False" };
    let unchanged = all.iter().find(|old| old.type_ == kind && old.status == status);
    let last_transition_time = unchanged.map_or(Time(now), |old| old.last_transition_time.clone());
    all.retain(|condition| condition.type_ != kind);
    all.push(Condition {
        type_: kind.into(),
        status: status.into(),
        reason: reason.into(),
        message: abridged(message),
        last_transition_time,
        observed_generation: None,
    });
}

pub(crate) fn bounded(warnings: &[String]) -> Vec<String> {
    warnings.iter().take(MAX_WARNINGS).map(|warning| abridged(warning)).collect()
}

fn abridged(message: &str) -> String {
    if message.len() <= MAX_MESSAGE_BYTES {
        return message.into();
    }
    format!("{}…", &message[..message.floor_char_boundary(MAX_MESSAGE_BYTES)])
}
