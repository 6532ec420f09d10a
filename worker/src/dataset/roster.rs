//! Who takes part in a run: the workers that are there, and the members of the last version that are not.

use std::collections::BTreeMap;

use arrayjob_planner::Site;
use arrayjob_store::{Catalogue, Member};
use futures::future::{join_all, try_join_all};

use super::errand::{Access, Address, Contents, Errand, Opening};
use crate::{Failure, Link};

/// The members, by name, so that the order of the links changes nothing.
pub(super) struct Roster {
    pub(super) seats: Vec<Seat>,
    /// The least that any worker has.
    pub(super) memory: usize,
}

/// One member's place in a run.
pub(super) struct Seat {
    pub(super) member: Member,
    /// Its worker, unless it is away.
    pub(super) link: Option<usize>,
    /// Whether that worker can hold blocks.
    pub(super) has_store: bool,
}

/// What earlier runs left.
#[derive(Default)]
pub(super) struct Previous {
    pub(super) catalogue: Option<Catalogue>,
    pub(super) headers: Option<Vec<u8>>,
    /// Nodes that were apart have given its number to different catalogues.
    pub(super) is_disputed: bool,
    /// The highest number on any node.
    pub(super) last_version: u64,
}

impl Roster {
    /// Locks every worker's shelf, and names those that are new.
    pub(super) async fn call(links: &[Link], address: Address) -> Result<(Self, Previous), Failure> {
        let open = Errand::Open(address);
        // None is left under way on a failure, as it would take a lock after the others were given up.
        let openings = join_all(links.iter().map(|link| open.send::<Opening>(link))).await;
        let openings = openings.into_iter().collect::<Result<Vec<_>, _>>()?;
        let shelves: Vec<(usize, &Contents)> = (openings.iter().enumerate())
            .filter_map(
                |(link, opening)| if let Access::Locked(it) = &opening.access { Some((link, it)) } else { None },
            )
            .collect();

        let mut seats = BTreeMap::new();
        let (named, new): (Vec<_>, Vec<_>) = shelves.iter().partition(|(_, contents)| contents.member.is_some());
        let mut namings = Vec::new();
        for &(link, Contents { member, .. }) in named.into_iter().chain(new) {
            let name = seat(&mut seats, member.as_ref().unwrap_or(&links[link].peer.node), links, link, true);
            if member.as_ref() != Some(&name) {
                namings.push(async move { Errand::Name(name).send::<()>(&links[link]).await });
            }
        }
        try_join_all(namings).await?;
        for (link, opening) in openings.iter().enumerate() {
            match opening.access {
                Access::Locked(_) => continue,
                Access::Busy { .. } => require_twin(&open, &links[link], &seats).await?,
                Access::NoStore => {}
            }
            seat(&mut seats, &links[link].peer.node, links, link, false);
        }
        if shelves.is_empty() {
            return Err(Failure::interrupted("no node of the dataset's store is up"));
        }

        let previous = Previous::load(links, &shelves).await?;
        for member in previous.catalogue.iter().flat_map(|catalogue| &catalogue.members) {
            seats.entry(member.name.clone()).or_insert(Seat { member: member.clone(), link: None, has_store: false });
        }
        let memory = openings.iter().map(|opening| opening.memory).min().unwrap_or(0);
        Ok((Self { seats: seats.into_values().collect(), memory }, previous))
    }

    /// The seat and the link of each member that can take blocks now.
    pub(super) fn stores(&self) -> impl Iterator<Item = (usize, usize)> {
        self.seats.iter().enumerate().filter_map(|(index, seat)| Some((index, seat.link.filter(|_| seat.has_store)?)))
    }

    /// The worker of the member of that name, unless it is away.
    pub(super) fn link_of(&self, member: &str) -> Option<usize> {
        let seat = self.seats.binary_search_by(|seat| seat.member.name.as_str().cmp(member)).ok()?;
        self.seats[seat].link
    }

    pub(super) fn sites(&self) -> Vec<Site> {
        self.seats
            .iter()
            .map(|seat| Site { zone: seat.member.zone.clone(), region: seat.member.region.clone() })
            .collect()
    }

    /// The seat of each member of a catalogue that was made from this roster, or loaded for it.
    pub(super) fn seats_of(&self, catalogue: &Catalogue) -> Vec<usize> {
        let seat = |member: &Member| self.seats.partition_point(|seat| seat.member.name < member.name);
        catalogue.members.iter().map(seat).collect()
    }
}

/// Seats a worker under the name that it asks for, or one like it if that is taken, as by a copy of its directory.
fn seat(seats: &mut BTreeMap<String, Seat>, wanted: &str, links: &[Link], link: usize, has_store: bool) -> String {
    let (mut name, mut number) = (wanted.to_owned(), 1);
    while seats.contains_key(&name) {
        number += 1;
        name = format!("{wanted}-{number}");
    }
    let Site { zone, region } = links[link].peer.site.clone();
    seats.insert(
        name.clone(),
        Seat { member: Member { name: name.clone(), zone, region }, link: Some(link), has_store },
    );
    name
}

/// A lock that was taken is no obstacle if this run took it, through another worker that sees the same directory.
async fn require_twin(open: &Errand, link: &Link, seats: &BTreeMap<String, Seat>) -> Result<(), Failure> {
    let message = match open.send::<Opening>(link).await?.access {
        Access::Busy { member: Some(name), .. } if seats.get(&name).is_some_and(|seat| seat.has_store) => return Ok(()),
        Access::Busy { message, .. } => message,
        _ => "another process was writing the dataset. Try again.".into(),
    };
    Err(Failure::interrupted(format!("on {}: {message}", link.peer.node)))
}

impl Previous {
    async fn load(links: &[Link], shelves: &[(usize, &Contents)]) -> Result<Self, Failure> {
        let last_version = shelves.iter().map(|(_, contents)| contents.last_version).max().unwrap_or(0);
        let newest = || shelves.iter().filter_map(|(link, contents)| Some((contents.newest?, *link)));
        let Some(((version, digest), link)) = newest().max() else {
            return Ok(Self { last_version, ..Self::default() });
        };
        let (catalogue, headers) = Errand::Load(version).send(&links[link]).await?;
        let is_disputed = newest().any(|(other, _)| other.0 == version && other.1 != digest);
        Ok(Self { catalogue: Some(catalogue), headers, is_disputed, last_version })
    }
}
