//! Who takes part in a run: the workers that are there, and the members of the last version that are not.

use std::collections::BTreeMap;

use arrayjob_coordinator::Link;
use arrayjob_planner::Site;
use arrayjob_protocol::Failure;
use arrayjob_store::{Catalogue, Member};
use futures::future::{join_all, try_join_all};

use crate::request::{Access, Address, Contents, DatasetRequest, Opening};

/// The members, by name, so that the order of the links changes nothing.
pub(crate) struct Membership {
    pub(crate) participants: Vec<Participant>,
    /// The least that any worker has.
    pub(crate) memory: usize,
}

/// One member's place in a run.
pub(crate) struct Participant {
    pub(crate) member: Member,
    /// Its worker, unless it is away.
    pub(crate) link: Option<usize>,
    /// Whether that worker can hold blocks.
    pub(crate) has_store: bool,
}

/// What earlier runs left.
#[derive(Default)]
pub(crate) struct Previous {
    pub(crate) catalogue: Option<Catalogue>,
    pub(crate) headers: Option<Vec<u8>>,
    /// Nodes that were apart have given its number to different catalogues.
    pub(crate) is_disputed: bool,
    /// The highest number on any node.
    pub(crate) last_version: u64,
}

impl Membership {
    /// Locks every worker's shelf, and names those that are new.
    pub(crate) async fn open(links: &[Link], address: Address) -> Result<(Self, Previous), Failure> {
        let open = DatasetRequest::Open(address);
        // None is left under way on a failure, as it would take a lock after the others were given up.
        let openings = join_all(links.iter().map(|link| open.send::<Opening>(link))).await;
        let openings = openings.into_iter().collect::<Result<Vec<_>, _>>()?;
        let shelves: Vec<(usize, &Contents)> = (openings.iter().enumerate())
            .filter_map(
                |(link, opening)| if let Access::Locked(it) = &opening.access { Some((link, it)) } else { None },
            )
            .collect();

        let mut participants = BTreeMap::new();
        let (named, new): (Vec<_>, Vec<_>) = shelves.iter().partition(|(_, contents)| contents.member.is_some());
        let mut namings = Vec::new();
        for &(link, Contents { member, .. }) in named.into_iter().chain(new) {
            let name = admit(&mut participants, member.as_deref().unwrap_or(links[link].node()), links, link, true);
            if member.as_ref() != Some(&name) {
                namings.push(async move { DatasetRequest::Name(name).send::<()>(&links[link]).await });
            }
        }
        try_join_all(namings).await?;
        for (link, opening) in openings.iter().enumerate() {
            match opening.access {
                Access::Locked(_) => continue,
                Access::Busy { .. } => require_twin(&open, &links[link], &participants).await?,
                Access::NoStore => {}
            }
            admit(&mut participants, links[link].node(), links, link, false);
        }
        if shelves.is_empty() {
            return Err(Failure::interrupted("no node of the dataset's store is up"));
        }

        let previous = Previous::load(links, &shelves).await?;
        for member in previous.catalogue.iter().flat_map(|catalogue| &catalogue.members) {
            participants.entry(member.name.clone()).or_insert(Participant {
                member: member.clone(),
                link: None,
                has_store: false,
            });
        }
        let memory = openings.iter().map(|opening| opening.memory).min().unwrap_or(0);
        Ok((Self { participants: participants.into_values().collect(), memory }, previous))
    }

    /// The participant and the link of each member that can take blocks now.
    pub(crate) fn stores(&self) -> impl Iterator<Item = (usize, usize)> {
        self.participants
            .iter()
            .enumerate()
            .filter_map(|(index, participant)| Some((index, participant.link.filter(|_| participant.has_store)?)))
    }

    /// The worker of the member of that name, unless it is away.
    pub(crate) fn link_of(&self, member: &str) -> Option<usize> {
        let participant =
            self.participants.binary_search_by(|participant| participant.member.name.as_str().cmp(member)).ok()?;
        self.participants[participant].link
    }

    pub(crate) fn sites(&self) -> Vec<Site> {
        self.participants
            .iter()
            .map(|participant| Site {
                zone: participant.member.zone.clone(),
                region: participant.member.region.clone(),
            })
            .collect()
    }

    /// The participant of each member of a catalogue that was made from this membership, or loaded for it.
    pub(crate) fn members_of(&self, catalogue: &Catalogue) -> Vec<usize> {
        let participant =
            |member: &Member| self.participants.partition_point(|participant| participant.member.name < member.name);
        catalogue.members.iter().map(participant).collect()
    }
}

/// Admits a worker under the name that it asks for, or one like it if that is taken, as by a copy of its directory.
fn admit(
    participants: &mut BTreeMap<String, Participant>,
    wanted: &str,
    links: &[Link],
    link: usize,
    has_store: bool,
) -> String {
    let (mut name, mut number) = (wanted.to_owned(), 1);
    while participants.contains_key(&name) {
        number += 1;
        name = format!("{wanted}-{number}");
    }
    let Site { zone, region } = links[link].current_peer().site;
    participants.insert(
        name.clone(),
        Participant { member: Member { name: name.clone(), zone, region }, link: Some(link), has_store },
    );
    name
}

/// A lock that was taken is no obstacle if this run took it, through another worker that sees the same directory.
async fn require_twin(
    open: &DatasetRequest,
    link: &Link,
    participants: &BTreeMap<String, Participant>,
) -> Result<(), Failure> {
    let message = match open.send::<Opening>(link).await?.access {
        Access::Busy { member: Some(name), .. }
            if participants.get(&name).is_some_and(|participant| participant.has_store) =>
        {
            return Ok(());
        }
        Access::Busy { message, .. } => message,
        _ => "another process was writing the dataset. Try again.".into(),
    };
    Err(Failure::interrupted(format!("on {}: {message}", link.node())))
}

impl Previous {
    async fn load(links: &[Link], shelves: &[(usize, &Contents)]) -> Result<Self, Failure> {
        let last_version = shelves.iter().map(|(_, contents)| contents.last_version).max().unwrap_or(0);
        let newest = || shelves.iter().filter_map(|(link, contents)| Some((contents.newest?, *link)));
        let Some(((version, digest), link)) = newest().max() else {
            return Ok(Self { last_version, ..Self::default() });
        };
        let (catalogue, headers) = DatasetRequest::Load(version).send(&links[link]).await?;
        let is_disputed = newest().any(|(other, _)| other.0 == version && other.1 != digest);
        Ok(Self { catalogue: Some(catalogue), headers, is_disputed, last_version })
    }
}
