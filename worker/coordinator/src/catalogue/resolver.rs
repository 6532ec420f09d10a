//! Finds the version of a dataset that a job reads, and which workers have its members' disks.

use std::collections::HashMap;

use arrayjob_executor::files::{Roots, look_up, pin};
use arrayjob_planner::Node;
use arrayjob_protocol::{Calls, DatasetContents, DatasetLookup, DatasetName, Failure, blocking};
use arrayjob_store::Catalogue;
use futures::future::try_join_all;

use crate::build_id::BUILD_TAG;
use crate::dataset::Dataset;
use crate::workers::Link;

/// The places that may have a dataset's catalogue.
pub(crate) struct DatasetResolver<'a> {
    pub(crate) own: Option<&'a Roots>,
    pub(crate) links: &'a [Link],
    pub(crate) namespace: &'a str,
}

/// A store, and what it has of a dataset. The coordinator's own has no node.
type Answer = (Option<Node>, DatasetContents);

impl DatasetResolver<'_> {
    /// That version, or else the newest. Workers are started only if no store that is at hand has it.
    pub(crate) async fn open(&self, name: &str, version: Option<u64>) -> Result<Dataset, Failure> {
        let dataset = DatasetName { namespace: self.namespace.to_owned(), name: name.to_owned() };
        let choose = |answers: &[Answer]| {
            let versions = answers.iter().flat_map(|(_, answer)| &answer.versions).copied();
            versions.filter(|&found| version.is_none_or(|version| found == version)).max()
        };
        let mut answers = self.ask(&dataset, Link::is_started).await?;
        if choose(&answers).is_none() {
            answers = self.ask(&dataset, |_| true).await?;
        }
        let mut outcome = Err(unknown(&dataset, version));
        let Some(version) = choose(&answers) else { return outcome };
        let pin = self.own.and_then(|roots| pin(roots, &dataset, version));
        for (store, _) in answers.iter().filter(|(_, answer)| answer.versions.contains(&version)) {
            match self
                .contents(*store, DatasetLookup { dataset: dataset.clone(), load: Some(version), build: BUILD_TAG })
                .await
            {
                Ok(DatasetContents { catalogue: Some(catalogue), headers, .. }) => {
                    let nodes = self.nodes(&catalogue, &answers);
                    let links = self.links.len();
                    return blocking(move || Ok(Dataset::new(dataset, catalogue, headers, &nodes, links, pin))).await;
                }
                Ok(_) => {}
                Err(failure) => outcome = Err(failure),
            }
        }
        outcome
    }

    async fn ask(&self, dataset: &DatasetName, is_asked: fn(&Link) -> bool) -> Result<Vec<Answer>, Failure> {
        let nodes = (0..self.links.len()).filter(|&node| is_asked(&self.links[node])).map(Some);
        let ask = async |store| {
            Ok((
                store,
                self.contents(store, DatasetLookup { dataset: dataset.clone(), load: None, build: BUILD_TAG }).await?,
            ))
        };
        try_join_all([None].into_iter().chain(nodes).map(ask)).await
    }

    async fn contents(&self, store: Option<Node>, request: DatasetLookup) -> Result<DatasetContents, Failure> {
        match (store, self.own.cloned()) {
            (Some(node), _) => self.links[node].look_up(request).await.map(|contents| *contents),
            (None, Some(roots)) => blocking(move || look_up(&roots, &request)).await,
            (None, None) => Ok(DatasetContents::default()),
        }
    }

    /// Each member's worker. A disk knows its own name. A worker that has not been started, or that has only a part of the source,
    /// goes by its node's.
    fn nodes(&self, catalogue: &Catalogue, answers: &[Answer]) -> Vec<Option<Node>> {
        let said: HashMap<Node, Option<&str>> =
            answers.iter().filter_map(|(node, answer)| Some(((*node)?, answer.member.as_deref()))).collect();
        let by_node = self.links.iter().enumerate().filter_map(|(node, link)| {
            let goes_by_node = said.get(&node).is_none_or(|name| name.is_none() && catalogue.placement.is_none());
            goes_by_node.then_some((link.peer.node.as_str(), node))
        });
        let by_disk = answers.iter().filter_map(|(node, answer)| Some((answer.member.as_deref()?, (*node)?)));
        let named: HashMap<&str, Node> = by_node.chain(by_disk).collect();
        catalogue.members.iter().map(|member| named.get(member.name.as_str()).copied()).collect()
    }
}

fn unknown(DatasetName { namespace, name }: &DatasetName, version: Option<u64>) -> Failure {
    Failure::input(match version {
        Some(version) => format!(
            "version {version} of the dataset {name:?}, with which this job started, is no longer on any node. Run the \
             job again to read the newest."
        ),
        None => format!(
            "no node has a dataset named {name:?} in the namespace {namespace:?}. Check the name and the nodes, or \
             run its ArrayDataset first."
        ),
    })
}
