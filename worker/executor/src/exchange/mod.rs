//! Carries the packets that the operators of an attempt send to each other.

mod inbox;
mod outbound;

pub(crate) use self::inbox::{Inbox, Intake, channel};
pub(crate) use self::outbound::Outbound;
