//! Runs a job's stages in turn, on one view of its inputs.

use arrayjob_crds::{ArrayJobStatus, Tuning};
use arrayjob_query::{Query, Stage};
use tokio::sync::watch;

use super::catalogue::Catalogue;
use super::crew::Crew;
use super::delivery::Delivery;
use super::dispatch::Dispatch;
use super::inputs::Inputs;
use super::outlet::{Open, Outlet};
use super::recovery::Recovery;
use super::results::Results;
use super::status::Tally;
use super::{auxiliaries, checks};
use crate::Failure;
use crate::failure::blocking;

/// The attribute of a result that holds the warnings about its inputs and its query, a kind to a line.
const WARNINGS: &str = "arrayjob_warnings";

/// One try at a job. There is another only if a dataset turns out to be stale, or a worker is lost before any stage.
pub(super) struct Attempt<'a> {
    pub(super) query: &'a Query,
    pub(super) inputs: &'a Inputs,
    pub(super) crew: &'a Crew<'a>,
    pub(super) recovery: Recovery<'a>,
    pub(super) tuning: Tuning,
    pub(super) spill_limit: Option<u64>,
    pub(super) status: &'a watch::Sender<ArrayJobStatus>,
}

impl Attempt<'_> {
    /// The `delivery` is taken only once the last stage's workers have found their files unchanged.
    pub(super) async fn run(self, delivery: &mut Option<Delivery>) -> Result<(), Failure> {
        let Self { query, inputs, crew, recovery, tuning, spill_limit, status } = self;
        let catalogue = Catalogue::survey(crew, inputs, spill_limit, |source| query.wanted(source)).await?;
        let unchecked = delivery.take();
        let (checked, mut catalogue) = blocking(move || {
            unchecked.iter().try_for_each(|delivery| delivery.refuse_to_touch_inputs(&catalogue))?;
            Ok((unchecked, catalogue))
        })
        .await?;
        *delivery = checked;
        recovery.warner.warn(std::mem::take(&mut catalogue.warnings));
        count_files(status, catalogue.files.iter().map(|files| files.len() as u64).sum())?;

        query.check(&catalogue.tables).map_err(Failure::query)?;
        catalogue.refuse_doubts(crew, query, &inputs.options).await?;

        let (version, text) = (env!("CARGO_PKG_VERSION"), query.text());
        let history =
            format!("arrayjob {version}: {text} (inputs {:016x}{})", catalogue.fingerprint(), inputs.provenance());
        let (tally, results) = (Tally::new(status, query.stages()), Results::default());
        let mut dispatch = Dispatch { crew, recovery, catalogue, results, tally, tuning, partial: None };
        for index in 0..query.stages() {
            while let Err(failure) = dispatch.run_stage(query, index, delivery, &history).await {
                if delivery.is_none() {
                    return Err(failure);
                }
                recovery.after(failure).await?;
            }
        }
        Ok(())
    }
}

/// Nothing else would tell that a node has left the cluster, with its files, since the job began.
fn count_files(status: &watch::Sender<ArrayJobStatus>, found: u64) -> Result<(), Failure> {
    if let Some(before) = status.borrow().files.filter(|&before| found < before) {
        return Err(Failure::input(format!(
            "the job began with {before} input files, and now finds only {found}. If a node has left the cluster or \
             files were removed on purpose, run it again."
        )));
    }
    status.send_modify(|status| status.files = Some(found));
    Ok(())
}

impl Dispatch<'_> {
    /// The plan of one stage, once the coordinates that it carries have been read.
    pub(super) async fn bind(&mut self, query: &Query, index: usize) -> Result<Stage, Failure> {
        let mut stage = query.bind(index, &self.catalogue.tables).map_err(Failure::query)?;
        self.recovery.warner.warn(std::mem::take(&mut stage.warnings));
        self.recovery.warner.warn(auxiliaries::fill(&mut stage, &mut self.catalogue, self.crew).await?);
        Ok(stage)
    }
    /// A loss during the rounds is mended there. This fails for one before or after them, and can then be repeated.
    async fn run_stage(
        &mut self,
        query: &Query,
        index: usize,
        delivery: &mut Option<Delivery>,
        history: &str,
    ) -> Result<(), Failure> {
        let (status, warner) = (self.tally.status, self.recovery.warner);
        self.tally.begin_stage(index);
        self.restore_live().await?;
        let mut stage = self.bind(query, index).await?;
        for check in std::mem::take(&mut stage.checks) {
            warner.warn(checks::run(check, &self.catalogue, self.crew).await?);
        }
        let mut schema = std::mem::take(&mut stage.schema);
        let planned = self.muster(stage).await?;
        let open = match delivery.take_if(|_| index + 1 == query.stages()) {
            Some(delivery) => {
                schema.attributes.set_text("history", history.to_owned());
                match warner.lines() {
                    lines if lines.is_empty() => schema.attributes.remove(WARNINGS),
                    lines => schema.attributes.set_text(WARNINGS, lines.join("\n")),
                }
                let outlet = Outlet::Job(delivery.with_memory(self.catalogue.own_bytes / 2));
                Some(self.run(&planned, schema, outlet).await?)
            }
            None => self.run_subquery(planned, schema).await.map(|()| None)?,
        };
        warner.warn(self.crew.warnings().await);
        self.release(&query.spent_after(index)).await;
        if let Some(Open::Job(writer)) = open {
            let (output, result) = writer.publish(self.tally.written()).await?;
            status.send_modify(|status| {
                status.progress = Some(100);
                status.partial = None;
                status.result = result;
                status.output = output;
            });
        }
        Ok(())
    }
}
