//! `arrayjob index`: indexes files where they lie.

use arrayjob_sdk::Indexed;
use tokio::sync::watch;

use super::in_process;
use crate::arguments::Limits;
use crate::exit::unless_signalled;
use crate::size::{count, show_size};
use crate::terminal::{Progress, during, say, show_warnings};

pub(crate) async fn index(files: &[String], variables: &[String], limits: Limits) -> anyhow::Result<()> {
    let (session, percent) = (in_process(limits), watch::Sender::new(0));
    let work = session.index(files, variables, |status| _ = percent.send_replace(status.progress));
    let look = || Progress { label: "indexing".into(), percent: *percent.borrow(), bytes: 0 };
    let indexed = unless_signalled(async { Ok(during(work, look).await?) }).await?;
    let Indexed { variables, files, data_bytes, index_bytes, warnings, .. } = indexed;
    show_warnings(&warnings);
    anyhow::ensure!(files > 0, "the files have no variable to index");
    let (names, files) = (Vec::from_iter(variables).join(", "), count(files as u64, "file"));
    say(format_args!(
        "indexed {} in {files}: {} for {} of data",
        names.escape_debug(),
        show_size(index_bytes),
        show_size(data_bytes)
    ));
    Ok(())
}
