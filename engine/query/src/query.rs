//! A query that has passed every check that needs no files.

use arrayjob_array::Table;

use crate::bind::Side;
use crate::error::{Mistake, Place};
use crate::result_table::provisional_table;
use crate::syntax::{Block, FromTable, Relation, Statement};
use crate::{Apply, QueryError, Source, Stage, Wanted, bind, names, sql};

/// A well-formed query. Open its [sources](Self::sources), then [bind](Self::bind) it to them.
#[derive(Clone, Debug)]
pub struct Query {
    /// As it was written, secrets and all.
    text: String,
    sources: Vec<Source>,
    form: Form,
}

#[derive(Clone, Debug)]
enum Form {
    /// The SELECTs, and how many of them are run.
    Sql(Vec<Block>, usize),
    Apply(Apply),
}

impl Query {
    /// Parses and checks SQL.
    pub fn parse(sql: &str) -> Result<Self, QueryError> {
        let quoted = |error: QueryError| error.quoting(|place| sql::public_text(sql, place));
        let Statement { sources, blocks, stages, definitions } = sql::parse(sql).map_err(quoted)?;
        definitions.iter().try_for_each(|definition| bind::check_definition(definition)).map_err(quoted)?;
        Ok(Self { text: sql.to_owned(), sources, form: Form::Sql(blocks, stages) })
    }

    /// Checks a query in the SciHadoop paper's form.
    pub fn apply(apply: Apply) -> Result<Self, QueryError> {
        apply.check()?;
        let sources = vec![Source::Input(apply.input.clone())];
        Ok(Self { text: apply.to_string(), sources, form: Form::Apply(apply) })
    }

    /// The inputs and files that the query reads, each once. A WITH query is not among them.
    pub fn sources(&self) -> &[Source] {
        &self.sources
    }

    /// The query as text, without the secrets of its URLs, for a result's history.
    pub fn text(&self) -> String {
        sql::public_text(&self.text, Place::default()).concat()
    }

    /// The variables of one source whose mosaics the plan needs. In a join, the source need not have any of them.
    pub fn wanted(&self, source: usize) -> Wanted {
        let mut wanted = Wanted::default();
        let blocks = match &self.form {
            Form::Sql(blocks, _) => blocks,
            Form::Apply(apply) => {
                wanted.insert(&apply.variable);
                return wanted;
            }
        };
        for Block { from, select } in blocks {
            for table in from.iter().filter(|table| table.relation == Relation::Source(source)) {
                let is_own =
                    |qualifier: &String| table.name.as_deref().map(names::fold) == Some(names::fold(qualifier));
                let columns = select.columns().filter(|name| name.qualifier.as_ref().is_none_or(is_own));
                columns.for_each(|name| wanted.insert(&name.text));
                wanted.areas |= select.area().is_some();
                wanted.all |= select.wildcards.iter().any(|all| all.table.as_ref().is_none_or(|it| is_own(&it.text)));
            }
        }
        wanted
    }

    /// Whether its result has ORDER BY, LIMIT or OFFSET, which only a table can follow.
    pub fn picks_rows(&self) -> bool {
        matches!(&self.form, Form::Sql(blocks, stages) if blocks[stages - 1].select.rows.is_some())
    }

    /// How many passes the query takes. Sub-queries come first, and the last stage gives the result.
    pub fn stages(&self) -> usize {
        match self.form {
            Form::Sql(_, stages) => stages,
            Form::Apply(_) => 1,
        }
    }

    /// The tables that are results of earlier stages, and that no stage after this one reads.
    pub fn spent_after(&self, stage: usize) -> Vec<usize> {
        let Form::Sql(blocks, stages) = &self.form else { return Vec::new() };
        let is_spent = |read: &usize| !blocks[stage + 1..*stages].iter().flat_map(Block::reads).any(|it| it == *read);
        blocks[stage].reads().filter(is_spent).map(|read| self.sources.len() + read).collect()
    }

    /// Finds what mistakes it can before any stage is run, also in a WITH query that nothing uses. A lone SELECT
    /// is left to [`Self::bind`].
    ///
    /// Which keys a GROUP BY finds is not yet known, so a stage that depends on those is checked only for its names.
    pub fn check(&self, sources: &[Table]) -> Result<(), QueryError> {
        let Form::Sql(blocks, _) = &self.form else { return Ok(()) };
        if blocks.len() == 1 {
            return Ok(());
        }
        self.expect_tables(0, sources.len())?;
        let (mut results, mut is_guess) = (Vec::<Option<Table>>::new(), Vec::new());
        for (stage, block) in blocks.iter().enumerate() {
            let reads_a_guess = block.reads().any(|read| is_guess[read]);
            let table = |at: usize| sources.get(at).or_else(|| results[at - sources.len()].as_ref());
            let bound = match self.bind_block(stage, block, &table) {
                Some(Err(error)) if !reads_a_guess || error.mistake().is_of_a_name() => return Err(error),
                bound => bound.and_then(Result::ok),
            };
            is_guess.push(reads_a_guess || bound.as_ref().is_none_or(|bound| !bound.keys.is_empty()));
            results.push(bound.map(|bound| provisional_table(bound.schema)));
        }
        Ok(())
    }

    /// Resolves a stage against the [sources](Self::sources), followed by the result of each earlier stage.
    ///
    /// # Panics
    /// If the query has no such stage.
    pub fn bind(&self, stage: usize, tables: &[Table]) -> Result<Stage, QueryError> {
        self.expect_tables(stage, tables.len())?;
        match &self.form {
            Form::Sql(blocks, _) => {
                self.bind_block(stage, &blocks[stage], &|at| tables.get(at)).expect("a block reads only earlier ones")
            }
            Form::Apply(apply) => {
                let from = FromTable::new(Relation::Source(0), format!("{:?}", apply.input), Place::default());
                bind::stage(
                    &apply.to_select(&tables[0])?,
                    &[Side { from: &from, index: 0, table: &tables[0] }],
                    None,
                    2,
                )
            }
        }
    }

    /// Nothing, if one of its tables is not known.
    fn bind_block<'a>(
        &self,
        stage: usize,
        block: &'a Block,
        table: &dyn Fn(usize) -> Option<&'a Table>,
    ) -> Option<Result<Stage, QueryError>> {
        let side = |from: &'a FromTable| {
            let index = match from.relation {
                Relation::Source(source) => source,
                Relation::Block(block) => self.sources.len() + block,
            };
            Some(Side { from, index, table: table(index)? })
        };
        let sides: Vec<Side<'_>> = block.from.iter().map(side).collect::<Option<_>>()?;
        let sub_query = (stage + 1 != self.stages()).then_some(stage);
        Some(
            bind::stage(
                &block.select,
                &sides,
                sub_query,
                self.sources.len() + self.stages() + stage * bind::MOST_HELPERS,
            )
            .map_err(|error| error.quoting(|place| sql::public_text(&self.text, place))),
        )
    }

    fn expect_tables(&self, stage: usize, found: usize) -> Result<(), QueryError> {
        let expected = self.sources.len() + stage;
        if found == expected { Ok(()) } else { Err(Mistake::TableCount { expected, found }.into()) }
    }
}
