//! One run over a dataset, from the coordinator's side.

use std::sync::Arc;

use arrayjob_array::WarningKind;
use arrayjob_coordinator::{Link, Location, read_options, survey_source};
use arrayjob_crds::{ArrayDatasetStatus, DatasetAction, DatasetWork, IndexStatus, Source};
use arrayjob_protocol::{Calls, DatasetName, Failure, Search, blocking, encode};
use arrayjob_query::Wanted;
use arrayjob_store::Catalogue;
use futures::future::{join_all, try_join_all};
use futures::{StreamExt, TryStreamExt, stream};
use tokio::sync::watch;

use crate::draft::Draft;
use crate::fill::fill;
use crate::indexing::{Indexed, index_tables};
use crate::membership::{Membership, Previous};
use crate::request::{Address, DatasetRequest};
use crate::status::{Status, summary};

/// Each call in flight holds a copy of the catalogue.
const COMMITS_AT_ONCE: usize = 8;

/// Does `work` on these workers, keeping `status` up to date. If the future is dropped, or a process is killed, jobs
/// see either the version before or the new one, and the next run keeps the blocks that were copied.
pub async fn run_dataset(
    work: DatasetWork,
    links: &[Link],
    status: &watch::Sender<ArrayDatasetStatus>,
) -> Result<(), Failure> {
    let address = Address { namespace: work.namespace.clone(), name: work.name.clone(), uid: work.uid.clone() };
    if work.action == DatasetAction::Remove {
        return remove(address, links).await;
    }
    let outcome = match work.action {
        DatasetAction::Collect => collect(work.keep, address, links).await,
        _ => update(work, address, links, Status::start(status)).await,
    };
    // The locks go with the workers too, but those of a local run have more to do.
    join_all(links.iter().map(|link| DatasetRequest::Close.send::<()>(link))).await;
    outcome
}

async fn remove(address: Address, links: &[Link]) -> Result<(), Failure> {
    let request = DatasetRequest::Remove(address);
    let outcomes = join_all(links.iter().map(|link| request.send::<()>(link))).await;
    // Workers that share a directory were in each other's way.
    for (link, _) in links.iter().zip(outcomes).filter(|(_, outcome)| outcome.is_err()) {
        request.send::<()>(link).await?;
    }
    Ok(())
}

async fn collect(keep: Vec<u64>, address: Address, links: &[Link]) -> Result<(), Failure> {
    let (membership, _) = Membership::open(links, address).await?;
    let request = DatasetRequest::Collect { keep };
    join_all(membership.stores().map(|(_, link)| request.send::<()>(&links[link]))).await.into_iter().collect()
}

async fn update(work: DatasetWork, address: Address, links: &[Link], status: Status<'_>) -> Result<(), Failure> {
    let (membership, previous) = Membership::open(links, address).await?;
    let Previous { catalogue: before, headers, is_disputed, last_version } = previous;
    let survey = if work.action == DatasetAction::Refresh {
        let input = work.spec.source.as_input(Source::INPUT);
        let options = read_options(&input)?;
        let search = Search { input: input.name, patterns: input.files, wanted: Wanted::everything() };
        let survey = survey_source(links, search, options.clone()).await?;
        let verdicts = crate::changes::find(&survey.files, before.as_ref(), &work.spec, &membership, links).await?;
        Some((survey, verdicts, options))
    } else {
        None
    };
    let (keep, index) = (work.keep.clone(), work.spec.index.clone());
    let dataset = DatasetName { namespace: work.namespace.clone(), name: work.name.clone() };
    let (mut draft, membership, before) = blocking(move || {
        let draft = match (survey, &before) {
            (Some((survey, verdicts, options)), _) => {
                Draft::of_source(&work, survey, verdicts, options, before.as_ref(), &membership)?
            }
            (None, Some(before)) => Draft::of_survivors(before, headers, &membership),
            (None, None) => {
                let name = &work.name;
                return Err(Failure::input(format!(
                    "no node has the dataset {name:?}. Make it from its source first."
                )));
            }
        };
        Ok((draft, membership, before))
    })
    .await?;
    status.warn(std::mem::take(&mut draft.warnings));
    let access = DatasetRequest::SetPublic(draft.catalogue.is_public);
    try_join_all(membership.stores().map(|(_, link)| access.send::<()>(&links[link]))).await?;

    let lost = fill(&draft, &membership, links, &status).await?;
    let loss = before.as_ref().and_then(|before| draft.give_up(&lost, before, &membership));
    if !draft.supplies.is_empty() {
        try_join_all(links.iter().map(|link| DatasetRequest::CheckSource.send::<()>(link))).await?;
    }

    let (mut catalogue, headers) = draft.finish(&membership);
    catalogue.version = last_version;
    if is_disputed || before.as_ref().map(Catalogue::digest) != Some(catalogue.digest()) {
        catalogue.version = keep.iter().copied().fold(last_version, u64::max) + 1;
    }
    let sizes = summary(&catalogue, &membership, links);
    let (version, stores) = (catalogue.version, membership.stores().map(|(_, link)| &links[link]).collect::<Vec<_>>());
    publish(catalogue, headers, keep, &stores, &status).await?;
    status.finish(ArrayDatasetStatus { index: index.as_ref().map(|_| IndexStatus::default()), ..sizes });
    // What could be restored is safe by now.
    loss.map_or(Ok(()), Err)?;

    let place = Location::Dataset(dataset, version, Source::INPUT);
    let indexed = match &index {
        Some(index) => index_tables(vec![place], &index.variables, links, |it| status.indexing(it)).await?,
        None => Indexed::default(),
    };
    let retain = DatasetRequest::RetainIndexes(indexed.names);
    try_join_all(stores.iter().map(|link| retain.send::<()>(link))).await?;
    index.inspect(|_| status.indexing(IndexStatus { progress: 100, bytes: indexed.index_bytes }));
    Ok(())
}

/// No node frees the version before until all of them have the new one.
async fn publish(
    catalogue: Catalogue,
    headers: Option<Vec<u8>>,
    keep: Vec<u64>,
    stores: &[&Link],
    status: &Status<'_>,
) -> Result<(), Failure> {
    let commit: Arc<[u8]> = encode(&DatasetRequest::Commit { catalogue: Box::new(catalogue), headers }).into();
    let commits: Vec<_> = stores.iter().map(|link| link.dataset(commit.clone())).collect();
    stream::iter(commits).buffer_unordered(COMMITS_AT_ONCE).try_collect::<Vec<_>>().await?;
    let collect = DatasetRequest::Collect { keep };
    for failure in
        join_all(stores.iter().map(|link| collect.send::<()>(link))).await.into_iter().filter_map(Result::err)
    {
        status.warn([WarningKind::NotFreed.says(format!("old versions were not freed: {failure}"))]);
    }
    Ok(())
}
