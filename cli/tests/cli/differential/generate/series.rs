//! Queries with windows, ordered aggregates, aggregates of two arguments, and functions of their own.

use fastrand::Rng;

use super::Author;
use crate::differential::reference;
use crate::differential::syntax::{Aggregate, Group, Output, Over, Select, Source, Term};
use crate::differential::table::{Grade, Inputs, Table};

/// What stands before such a query.
pub(in crate::differential) const DEFINITIONS: &str = "\
    CREATE AGGREGATE rms(x) STATE (s = 0, n = 0) STEP (s = s + x * x, n = n + 1) MERGE (s = s + other.s, n = n + other.n) RESULT sqrt(s / n); \
    CREATE AGGREGATE soil(p) STATE (w = 2) STEP (w = least(5, greatest(0, w + p))) RESULT w;";

/// The reference lists a frame for each cell, so it is given no more cells than this, nor more steps.
const MOST_CELLS: usize = 1200;
const MOST_STEPS: usize = 60;

const EXACT: [&str; 7] = ["sum", "count", "min", "max", "median", "mode", "count(DISTINCT ?)"];
const ROUNDED: [&str; 3] = ["mean", "var_pop", "rms"];
const PAIRED: [&str; 5] =
    ["weighted_var", "weighted_quantile(?, 0.25, ?)", "theil_sen", "interp(?, ?, 0.25)", "arg_max"];
const SHIFTS: [&str; 4] = ["lag", "lead(?, 2, 7)", "lag(?, 2) IGNORE NULLS", "lead(?, 1, 7) IGNORE NULLS"];
const ENDS: [&str; 3] = ["first_value", "last_value", "last_value(? IGNORE NULLS)"];
const ORDERED: [&str; 4] =
    ["first(? ORDER BY time)", "last(? ORDER BY time DESC)", "soil(? ORDER BY time)", "soil(? ORDER BY time DESC)"];
const RUNS: [&str; 5] = [
    "longest_run(? ORDER BY time)",
    "count_runs(?, 2 ORDER BY time)",
    "count_in_runs(?, 2 ORDER BY time DESC)",
    "first_run(?, 2 ORDER BY time)",
    "first_run(?, 2 ORDER BY time DESC)",
];

pub(in crate::differential) fn series(random: &mut Rng, inputs: &Inputs) -> (Select, Table) {
    let (steps, longitudes) =
        (inputs.main.dimensions[0].values.len(), inputs.main.dimension("lon").unwrap().values.len());
    let per_step = inputs.main.cells().len() / steps / longitudes * longitudes.min(4);
    loop {
        let mut author = Author { random, table: inputs.main.clone() };
        let (count, first) =
            (MOST_STEPS.min(MOST_CELLS / per_step), author.random.usize(..=steps.saturating_sub(MOST_STEPS)));
        let within = |name: &str, ends: [usize; 2]| {
            Term::Call(
                "? BETWEEN ? AND ?",
                [vec![Term::Index(name.into())], ends.map(|end| Term::Number(end as f64)).into()].concat(),
            )
        };
        let mut conditions = vec![within("time", [first, first + count]), within("lon", [0, 3])];
        conditions.extend(author.one_in(2).then(|| author.condition(1)));
        let kind = author.random.u8(..4);
        let groups = match kind {
            0 | 1 => Vec::new(),
            2 => author.groups(),
            _ => author.series_groups(),
        };
        let output = |n: usize| {
            let (term, grade) = match kind {
                0 | 1 => author.window_of(1),
                _ if kind == 3 && !author.one_in(4) => (Term::Aggregate(Box::new(author.ordered())), Grade::Rounded),
                _ => {
                    let value = if author.random.bool() { author.exact_value(1) } else { author.field() };
                    let (call, grade) = author.plain(value);
                    (Term::Aggregate(Box::new(call)), grade)
                }
            };
            Output { name: format!("r{n}"), term, grade }
        };
        let outputs = (0..1 + first % 2 + conditions.len() % 2).map(output).collect();
        let query =
            Select { outputs, source: Source::Main, conditions, longitudes: None, groups, having: None, order: None };
        if let Some(result) = reference::run(&query, inputs, false) {
            return (query, result);
        }
    }
}

impl Author<'_> {
    /// A variable that has every dimension.
    fn field(&mut self) -> Term {
        Term::Column(self.pick(&["a", "b", "n"]).into())
    }

    fn test(&mut self) -> Term {
        Term::Call("? > ?", vec![self.field(), self.number()])
    }

    /// A field, or a window that is as exact and has no units.
    fn exact_value(&mut self, depth: u8) -> Term {
        match depth.checked_sub(1).map(|depth| self.window_of(depth)) {
            Some((window, Grade::Exact)) => Term::Call("? * ?", vec![window, Term::Number(1.0)]),
            _ => self.field(),
        }
    }

    /// Every other dimension, and perhaps periods or tiles of time.
    fn series_groups(&mut self) -> Vec<Group> {
        let others = Vec::from_iter(self.table.dimensions[1..].iter().map(|it| Group::Each(it.name.clone())));
        others.into_iter().chain(self.partition_of("time")).collect()
    }

    fn partition_of(&mut self, dimension: &str) -> Option<Group> {
        match self.random.u8(..5) {
            0 => Some(Group::Tile(dimension.into(), self.random.usize(1..9))),
            1 if dimension == "time" => Some(Group::Field(self.pick(&["month", "hour", "year", "day"]), None)),
            2 if dimension == "time" => Some(Group::Period(self.pick(&["month", "season", "day"]))),
            _ => None,
        }
    }

    fn call(&mut self, function: &'static str, arguments: Vec<Term>) -> Aggregate {
        let time = &self.table.dimensions[0];
        let steps = Vec::from_iter(time.values.windows(2).map(|pair| pair[1] - pair[0]));
        let gap = 1.5
            * steps
                .iter()
                .copied()
                .chain(time.bounds.iter().map(|[start, end]| end - start))
                .fold(f64::INFINITY, f64::min);
        let is_regular = 2 * steps.iter().filter(|&&step| step < gap).count() >= steps.len();
        Aggregate { function, arguments, gap: if is_regular { gap } else { f64::INFINITY }, ..Aggregate::default() }
    }

    /// An aggregate that needs no order.
    fn plain(&mut self, value: Term) -> (Aggregate, Grade) {
        let (function, arguments, grade) = match self.random.u8(..4) {
            0 => (self.pick(&PAIRED), vec![value, Term::Call("abs", vec![self.field()])], Grade::Rounded),
            1 => (self.pick(&ROUNDED), vec![value], Grade::Rounded),
            _ => (self.pick(&EXACT), vec![value], Grade::Exact),
        };
        (Aggregate { filter: self.one_in(5).then(|| self.test()), ..self.call(function, arguments) }, grade)
    }

    fn ordered(&mut self) -> Aggregate {
        let (function, argument) =
            if self.one_in(3) { (self.pick(&ORDERED), self.field()) } else { (self.pick(&RUNS), self.test()) };
        Aggregate { filter: self.one_in(5).then(|| self.test()), ..self.call(function, vec![argument]) }
    }

    fn window_of(&mut self, depth: u8) -> (Term, Grade) {
        let value = if self.one_in(4) { self.exact_value(depth) } else { self.field() };
        let along = if self.one_in(3) { self.dimension().name } else { "time".into() };
        let mut over = Over {
            call: Aggregate::default(),
            partitions: self.partition_of(&along).into_iter().collect(),
            order: Some((Term::Column(along.clone()), self.one_in(3))),
            frame: None,
        };
        let (start, len) = (self.random.i64(-4..3), self.random.i64(0..6));
        let frame = [Some(start), Some(start + len)].map(|offset| offset.filter(|_| !self.one_in(4)));
        let (kind, mut grade) = (self.random.u8(..12), Grade::Exact);
        let function = match kind {
            0 | 1 => self.pick(&SHIFTS),
            2 => self.pick(&ENDS),
            _ => "soil",
        };
        over.call = self.call(function, vec![value.clone()]);
        match kind {
            2 => over.frame = Some(frame),
            3 if along == "time" => {
                let test = self.test();
                over.call = self.call("run_length", vec![test]);
            }
            4 => {
                (over.call, over.partitions, over.order, grade) =
                    (self.ordered(), self.series_groups(), None, Grade::Rounded)
            }
            5..=7 => {
                (over.call, grade) = self.plain(value);
                over.frame = (kind > 5).then_some(frame);
            }
            8.. => {
                let names = Vec::from_iter(self.table.dimensions.iter().map(|it| it.name.clone()));
                let term =
                    |name: String| if self.random.bool() { Some(Group::Each(name)) } else { self.partition_of(&name) };
                over.partitions = names.into_iter().filter_map(term).collect();
                over.partitions.extend(self.one_in(3).then(|| Group::Key(String::new(), self.test())));
                if kind < 10 {
                    ((over.call, grade), over.order) = (self.plain(value), None);
                } else {
                    let function = self.pick(&["rank()", "percent_rank()", "cume_dist()"]);
                    (over.call, over.order) = (self.call(function, Vec::new()), Some((value, self.random.bool())));
                    grade = if function == "rank()" { Grade::Exact } else { Grade::Rounded };
                }
            }
            _ => {}
        }
        (Term::Over(Box::new(over)), grade)
    }
}
