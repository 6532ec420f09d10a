//! Makes two SELECTs of one whose windows run over its groups: one for the groups, and one for the windows.

use crate::error::Place;
use crate::syntax::{GroupRule, Item, Name, Select, SortBy, Term, TermKind};

/// The place of the first such window and the two SELECTs, if there is one. The second reads only the first.
pub(super) fn split(select: &Select) -> Option<(Place, [Select; 2])> {
    let place = select.results().find_map(outer_window).filter(|_| select.aggregates())?;
    let is_named_term =
        |item: &&Item| item.alias.is_some() && item.term.calls().next().is_none() && item.term.window().is_none();
    let mut splitter = Splitter {
        groups: &select.groups,
        named: select.items.iter().filter(is_named_term).collect(),
        hoisted: Vec::new(),
    };
    let mut outer = Select {
        items: select.items.clone(),
        rows: select.rows.clone(),
        operations: select.operations,
        ..Select::default()
    };
    // An entry with no window goes down whole, with its alias, which HAVING may use.
    for item in
        outer.items.iter_mut().filter(|item| outer_window(&item.term).is_none() && item.term.calls().next().is_some())
    {
        splitter.hoisted.push(item.clone());
        item.term.kind = TermKind::Output(splitter.hoisted.len() - 1);
    }
    let sorts = outer.rows.iter_mut().flat_map(|rows| &mut rows.sorts);
    let sorts = sorts.filter_map(|sort| if let SortBy::Term(term) = &mut sort.by { Some(term) } else { None });
    outer.items.iter_mut().map(|item| &mut item.term).chain(sorts).for_each(|term| splitter.rewrite(term));
    // Aggregates come first, so that each is the result's variable of that number.
    let items = splitter.hoisted.into_iter().chain(splitter.named.into_iter().cloned()).collect();
    Some((place, [Select { items, rows: None, ..select.clone() }, outer]))
}

/// Where a term first has a window that is in no aggregate.
pub(super) fn outer_window(term: &Term) -> Option<Place> {
    match term.kind {
        TermKind::Over(_) => Some(term.place),
        TermKind::Aggregate(_) => None,
        _ => term.operands().into_iter().find_map(outer_window),
    }
}

struct Splitter<'a> {
    groups: &'a [Term],
    /// The entries of the list that give an alias to what is the same in all of a group.
    named: Vec<&'a Item>,
    hoisted: Vec<Item>,
}

impl Splitter<'_> {
    /// Makes a term of the groups one of the cells of their result.
    fn rewrite(&mut self, term: &mut Term) {
        let place = term.place;
        let column = |name: &str| TermKind::Column(Name::new(name, place));
        let (alias, is_group) = (
            self.named.iter().find(|item| item.term == *term).and_then(|it| it.alias.as_ref()),
            self.groups.contains(term),
        );
        term.kind = match (&mut term.kind, alias) {
            (TermKind::Integer(_) | TermKind::Real(_) | TermKind::Text(_) | TermKind::Null | TermKind::Truth(_), _) => {
                return;
            }
            (_, Some(alias)) => column(&alias.text),
            (TermKind::Field(field, _) | TermKind::Group(GroupRule::Field(field, _), _), _) if is_group => {
                column(field.name())
            }
            (TermKind::Group(rule, name), _) if is_group && *rule != GroupRule::Others => column(&name.text),
            (
                TermKind::Column(name)
                | TermKind::Index(name)
                | TermKind::Field(_, name)
                | TermKind::Edge(_, name)
                | TermKind::Group(_, name),
                _,
            ) => {
                name.qualifier = None;
                return;
            }
            (TermKind::Aggregate(_), _) => {
                TermKind::Output(self.hoisted.iter().position(|item| item.term == *term).unwrap_or_else(|| {
                    self.hoisted.push(Item { term: term.clone(), alias: None, stem: None, operations: 1 });
                    self.hoisted.len() - 1
                }))
            }
            _ => return term.operands_mut().into_iter().for_each(|operand| self.rewrite(operand)),
        };
    }
}
