//! `arrayjob inspect`: some files' layout, values and storage, for people or as JSON.
//!
//! Those are the three parts of the schema in SDQuery (Su et al., SC 2013).

mod schema;
mod suggestion;
mod text;

use self::schema::Schema;
use crate::arguments::Limits;
use crate::exit::unless_signalled;
use crate::local::in_process;
use crate::terminal::{print, print_lines, show_warnings};

pub(crate) async fn run(files: &[String], as_json: bool) -> anyhow::Result<()> {
    let inspected = unless_signalled(async { Ok(in_process(Limits::default()).inspect(files).await?) }).await?;
    show_warnings(&inspected.warnings);
    let schema = Schema::of(&inspected);
    if as_json {
        return print(&serde_json::to_string_pretty(&schema)?);
    }
    let suggestion =
        suggestion::command(&inspected.table, files).map(|it| [String::new(), "Try".into(), format!("  {it}")]);
    print_lines(&[text::lines(&schema), suggestion.map(Vec::from).unwrap_or_default()].concat())
}
