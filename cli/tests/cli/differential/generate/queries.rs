//! Whole queries.

use fastrand::Rng;

use super::{Author, one_in};
use crate::differential::reference;
use crate::differential::syntax::{Group, Order, Output, Select, Source, Term};
use crate::differential::table::{Grade, Inputs, Table};

/// What a SELECT's result is for.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Answer,
    /// To be queried again.
    Input,
    /// To be joined with the main table.
    Partner,
}

/// A query that has a result, and that result.
pub(in crate::differential) fn query(random: &mut Rng, inputs: &Inputs) -> (Select, Table) {
    let (mut kind, mut attempts) = (0, 0);
    loop {
        // Some inputs allow no query of a kind, as when one has a single longitude and cannot be joined.
        if attempts % 1000 == 0 {
            kind = random.u8(..10);
        }
        attempts += 1;
        if let Some(source) = source(random, inputs, kind)
            && let Some(mut query) = select(random, inputs, source, Role::Answer)
            && let Some(result) = reference::run(&query, inputs, false)
        {
            query.order = one_in(random, 6).then(|| order(random, &result));
            return (query, result);
        }
    }
}

/// A query that can be narrowed, as few random ones can: two quantiles and a mean of a few groups of the main table.
pub(in crate::differential) fn few_quantiles(random: &mut Rng, inputs: &Inputs) -> (Select, Table) {
    loop {
        let mut author = Author { random, table: inputs.main.clone() };
        let wanted = [["median", "quantile"], ["median", "quantile"], ["mean", "avg"]];
        let output = |(n, functions): (usize, [&str; 2])| loop {
            // The first four variables have every dimension.
            let variable = &inputs.main.variables[author.random.usize(..4)];
            let (term, grade) = author.aggregate((Term::Column(variable.name.clone()), variable.grade), None);
            if matches!(&term, Term::Aggregate(aggregate) if functions.contains(&aggregate.function)) {
                break Output { name: format!("r{n}"), term, grade };
            }
        };
        let outputs = wanted.into_iter().enumerate().map(output).collect();
        let groups = Vec::from_iter(author.random.bool().then(|| Group::Each("lat".into())));
        let conditions = Vec::from_iter(author.one_in(3).then(|| author.condition(2)));
        let query =
            Select { outputs, source: Source::Main, conditions, longitudes: None, groups, having: None, order: None };
        if let Some(result) = reference::run(&query, inputs, false) {
            return (query, result);
        }
    }
}

fn source(random: &mut Rng, inputs: &Inputs, kind: u8) -> Option<Source> {
    let inner = |random: &mut Rng, role: Role| {
        let select = Box::new(select(random, inputs, Source::Main, role)?);
        Some(if random.bool() { Source::Named(select) } else { Source::Nested(select) })
    };
    let right = match kind {
        0 => Source::Regions,
        1 | 2 => inner(random, Role::Partner)?,
        3 | 4 => return inner(random, Role::Input),
        _ => return Some(Source::Main),
    };
    let names: Vec<String> = reference::read(&right, inputs)?.dimensions.into_iter().map(|d| d.name).collect();
    let is_listed = random.bool() && names.iter().all(|name| inputs.main.axis(name).is_some());
    Some(Source::Join(Box::new(right), is_listed.then_some(names)))
}

fn select(random: &mut Rng, inputs: &Inputs, source: Source, role: Role) -> Option<Select> {
    let mut table = reference::read(&source, inputs)?;
    table.variables.retain(|variable| variable.name != reference::MASK);
    let is_joined = matches!(source, Source::Join(..));
    // The first output names this variable, and no other has more dimensions, so it settles the grid and its order.
    let choices = if is_joined || role == Role::Partner { 3 } else { table.variables.len() };
    let anchor = table.variables[random.usize(..choices)].clone();
    table.narrow(|dimension| anchor.spans(dimension));
    if table.dimensions.is_empty() {
        return None;
    }
    if is_joined {
        // Leaves few enough of the left's variables that the right's are often named.
        table.variables.retain(|v| v.name == anchor.name || inputs.main.variable(&v.name).is_none());
    }
    let mut author = Author { random, table };

    let first = (Term::Column(anchor.name), anchor.grade);
    let (count, reduces) = (author.random.usize(1..=4), role == Role::Partner || !author.one_in(8));
    let may_list = role != Role::Partner && author.table.axis("quantile").is_none() && author.one_in(3);
    let list = may_list.then(|| author.pick(&[&[0.25, 0.75][..], &[0.0, 0.3125, 0.5, 1.0], &[0.875, 0.125]]));
    let mut terms = vec![if reduces { author.aggregate(first, list) } else { first }];
    terms.extend((0..count).map(|_| match reduces {
        true => author.summary(list),
        false if role == Role::Answer && author.one_in(4) => (author.condition(2), Grade::Exact),
        false => author.value(),
    }));
    // No grade says that a value is both rounded and unbounded, so nothing may be asked of one.
    if role != Role::Answer
        && terms.iter().any(|(term, grade)| *grade == Grade::Rounded && term.names().contains(&"wild"))
    {
        return None;
    }
    let prefix = if role == Role::Answer { "r" } else { "s" };
    let output = |(n, (term, grade))| Output { name: format!("{prefix}{n}"), term, grade };

    let longitudes = (role != Role::Partner && author.table.element("lon").is_some() && author.one_in(5))
        .then(|| [(); 2].map(|()| f64::from(author.random.i8(-6..6)) * 30.0));
    let mut conditions = Vec::new();
    for dimension in author.table.dimensions.clone() {
        if author.one_in(4) {
            conditions.push(author.selection(&dimension));
        }
    }
    conditions.extend(author.one_in(3).then(|| author.condition(2)));
    let groups = match role {
        Role::Partner => author.climatology(),
        _ if reduces => author.groups(),
        _ => Vec::new(),
    };
    terms.extend(author.one_in(3).then(|| author.labelled(&groups)).flatten());
    let having = (!groups.is_empty() && author.one_in(6)).then(|| author.having());
    let outputs = terms.into_iter().enumerate().map(output).collect();
    Some(Select { outputs, source, conditions, longitudes, groups, having, order: None })
}

fn order(random: &mut Rng, result: &Table) -> Order {
    let variables = result.variables.iter().filter(|variable| variable.grade != Grade::Rounded).map(|v| &v.name);
    let dimensions = result.dimensions.iter().map(|dimension| &dimension.name).filter(|name| *name != "season");
    let mut names: Vec<&String> = variables.chain(dimensions).collect();
    random.shuffle(&mut names);
    names.truncate(random.usize(1..=2));
    let keys = names.into_iter().map(|name| (name.clone(), random.bool(), random.bool())).collect();
    Order { keys, limit: random.usize(1..40), offset: random.usize(..3) }
}
