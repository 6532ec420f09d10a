//! The catalogue that a run aims at. Until it is finished, its members are the membership's participants.

use std::collections::HashMap;

use arrayjob_array::{ReadOptions, WarningKind, Warnings};
use arrayjob_coordinator::{SourceFile, SourceSurvey};
use arrayjob_crds::DatasetWork;
use arrayjob_protocol::{Failure, Found, encode};
use arrayjob_store::{Catalogue, CataloguedFile, Change, Content, Original, Sighting};
use xxhash_rust::xxh3::xxh3_64;

use crate::changes::{Verdict, stored};
use crate::membership::Membership;

pub(crate) struct Draft {
    pub(crate) catalogue: Catalogue,
    /// By name, for the files that were found in the source. A repair has none.
    pub(crate) supplies: HashMap<String, Supply>,
    headers: Option<Vec<u8>>,
    pub(crate) warnings: Warnings,
}

/// Who can read a file of the source.
pub(crate) struct Supply {
    pub(crate) participants: Vec<usize>,
    /// The version before has this very file, so jobs may read a block of it as soon as that is written.
    pub(crate) is_in_use: bool,
}

impl Draft {
    /// The source as it is now, and the files of those parts of it that cannot be reached. Files that have not changed
    /// keep their blocks, where they are. There is a verdict for each file of the survey.
    pub(crate) fn of_source(
        work: &DatasetWork,
        survey: SourceSurvey,
        verdicts: Vec<Verdict>,
        options: ReadOptions,
        before: Option<&Catalogue>,
        membership: &Membership,
    ) -> Result<Self, Failure> {
        let SourceSurvey { files: found, cache, mut warnings } = survey;
        let placement = work.spec.placement.as_ref().map(crate::spread::stored);
        let is_cut_alike =
            before.is_some_and(|it| crate::spread::cuts_alike(it.placement.as_ref(), placement.as_ref()));
        let earlier = before.map(|before| with_participants(before, membership)).unwrap_or_default();
        let mut earlier: HashMap<String, CataloguedFile> =
            earlier.into_iter().map(|it| (it.name.clone(), it)).collect();
        let participant_of: HashMap<usize, usize> = membership
            .participants
            .iter()
            .enumerate()
            .filter_map(|(index, participant)| Some((participant.link?, index)))
            .collect();

        let (mut files, mut supplies) = (Vec::new(), HashMap::new());
        for (source, verdict) in found.iter().zip(verdicts) {
            let same = earlier.remove(&source.name).filter(|_| verdict.unchanged_copy.is_some());
            let mut participants: Vec<usize> = source.copies.iter().map(|(link, _)| participant_of[link]).collect();
            let mut file = in_place(source, &participants, verdict, membership);
            participants.sort_unstable();
            supplies.insert(source.name.clone(), Supply { participants, is_in_use: same.is_some() });
            if let Some(same) = same {
                file.salt = same.salt;
                file.content = if is_cut_alike { same.content } else { file.content };
            }
            files.push(file);
        }
        let places = crate::absent::places(&work.spec.source);
        let mut is_public = found.iter().flat_map(|file| &file.copies).all(|(_, copy)| copy.is_public);
        if let Some(before) = before {
            let mut missing: Vec<CataloguedFile> = earlier.into_values().collect();
            missing.sort_by(|a, b| a.name.cmp(&b.name));
            let kept = crate::absent::unreachable(missing, before, &work.spec.source, &found, membership)?;
            if let Some(description) = crate::absent::describe(&kept) {
                if !is_cut_alike && before.placement != placement {
                    return Err(Failure::input(format!(
                        "the placement cannot change, since {description}. Bring the node back, or undo the change."
                    )));
                }
                warnings.add(WarningKind::UnreachableSource, format!("{description}. The dataset keeps what it had"));
                is_public &= before.is_public;
            }
            files.extend(kept);
        }
        if let Some(placement) = &work.spec.placement {
            warnings.extend(crate::spread::restore(&mut files, placement.replicas(), membership));
            crate::spread::place_new(&mut files, &found, placement, membership)?;
        }
        files.sort_by(|a, b| a.name.cmp(&b.name));
        let catalogue = Catalogue {
            version: 0,
            places,
            is_public,
            uid: work.uid.clone(),
            spec_digest: format!("{:016x}", xxh3_64(&encode(&(&work.spec.source.files, &placement)))),
            options,
            placement,
            members: Vec::new(),
            files,
        };
        Ok(Self { catalogue, supplies, headers: Some(cache), warnings })
    }

    /// The version before, with new holders in place of those that are away.
    pub(crate) fn of_survivors(before: &Catalogue, headers: Option<Vec<u8>>, membership: &Membership) -> Self {
        let mut catalogue = Catalogue { files: with_participants(before, membership), ..before.clone() };
        // The members that are away are about to leave the catalogue, and a later refresh must still know of them.
        for file in catalogue.files.iter_mut().filter(|file| file.seen.origins.is_none()) {
            file.seen.origins = crate::absent::origins_by_absence(file, before, membership);
        }
        let warning = before
            .placement
            .as_ref()
            .and_then(|it| crate::spread::restore(&mut catalogue.files, it.replicas, membership));
        Self { catalogue, supplies: HashMap::new(), headers, warnings: Warnings::from_iter(warning) }
    }

    /// Leaves the blocks of which no copy was found with their holders, which may come back. `lost` has the index
    /// of the file and of the block in it. Returns the failure that this is.
    pub(crate) fn give_up(
        &mut self,
        lost: &[(usize, usize)],
        before: &Catalogue,
        membership: &Membership,
    ) -> Option<Failure> {
        let (&(first, _), participants) = (lost.first()?, membership.members_of(before));
        let earlier: HashMap<&str, &Content> = before.files.iter().map(|it| (&*it.name, &it.content)).collect();
        for &(file, block) in lost {
            let CataloguedFile { name, content, .. } = &mut self.catalogue.files[file];
            if let (Content::Blocks(now), Some(Content::Blocks(then))) = (content, earlier.get(&**name)) {
                now.holders[block] = then.holders[block].iter().map(|&member| participants[member]).collect();
            }
        }
        Some(Failure::input(format!(
            "no node that is up has a sound copy of {} of the blocks, the first in {}. Bring the nodes back, or \
             refresh the dataset from its source.",
            lost.len(),
            self.catalogue.files[first].name
        )))
    }

    /// The catalogue and the cached headers. Its members are the stores that are up, and any others that hold something.
    pub(crate) fn finish(self, membership: &Membership) -> (Catalogue, Option<Vec<u8>>) {
        let Self { mut catalogue, headers, .. } = self;
        let mut stays: Vec<bool> = membership.participants.iter().map(|participant| participant.has_store).collect();
        for_each_holder(&mut catalogue.files, |participant| stays[*participant] = true);
        let participants: Vec<usize> = (0..stays.len()).filter(|&participant| stays[participant]).collect();
        for_each_holder(&mut catalogue.files, |holder| {
            *holder = participants.partition_point(|participant| *participant < *holder)
        });
        catalogue.members =
            participants.iter().map(|&participant| membership.participants[participant].member.clone()).collect();
        (catalogue, headers)
    }
}

/// A catalogue's files, with participants for holders.
fn with_participants(catalogue: &Catalogue, membership: &Membership) -> Vec<CataloguedFile> {
    let (mut files, participants) = (catalogue.files.clone(), membership.members_of(catalogue));
    for_each_holder(&mut files, |holder| *holder = participants[*holder]);
    files
}

fn for_each_holder(files: &mut [CataloguedFile], mut visit: impl FnMut(&mut usize)) {
    for file in files {
        match &mut file.content {
            Content::InPlace(originals) => originals.iter_mut().for_each(|original| visit(&mut original.member)),
            Content::Blocks(blocks) => blocks.holders.iter_mut().flatten().for_each(&mut visit),
        }
    }
}

/// A file of the source as it was found, with each copy at one of those `participants`.
fn in_place(source: &SourceFile, participants: &[usize], verdict: Verdict, membership: &Membership) -> CataloguedFile {
    let original = |(&member, (_, copy)): (&usize, &(_, Found))| Original {
        member,
        identity: stored(copy),
        change: Change::Digest(copy.change.digest),
    };
    let mut originals: Vec<Original> = participants.iter().zip(&source.copies).map(original).collect();
    let unchanged = verdict.unchanged_copy.map(|copy| originals[copy]);
    originals.sort_by_key(|original| original.member);
    let origins =
        originals.iter().filter(|_| !source.shared).map(|it| membership.participants[it.member].member.name.clone());
    let origins = Some(origins.collect());
    // Any worker can read a shared file, and those that have no store differ from run to run.
    if source.shared && originals.iter().any(|original| membership.participants[original.member].has_store) {
        originals.retain(|original| membership.participants[original.member].has_store);
    }
    let Original { identity, change, .. } = unchanged.unwrap_or(originals[0]);
    CataloguedFile {
        name: source.name.clone(),
        size: source.copies[0].1.identity.size,
        identity,
        zarr_members: source.members.clone(),
        content: Content::InPlace(originals),
        salt: if let Change::Digest(digest @ 1..) = change { Some(digest) } else { None },
        seen: Sighting { change, origins, checksum: verdict.checksum },
    }
}
