//! The SciHadoop paper's form of a query, rewritten as the SELECT that means the same.

use std::fmt;

use arrayjob_array::{BinaryOp, Table, path};
use arrayjob_kernels::functions::AggregateFunction;

use crate::error::{Mistake, Place};
use crate::functions::plain_aggregate;
use crate::syntax::{Call, GroupRule, Item, Name, Select, TermKind, balanced};
use crate::{QueryError, names};

/// A function applied to each slab of a box of one variable. The result has the variable's name.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Apply {
    /// The input that holds the variable.
    pub input: String,
    /// An aggregate of one argument, such as `median`.
    pub function: String,
    /// The variable.
    pub variable: String,
    /// The box's first index along each of the variable's dimensions. Empty means the origin.
    pub corner: Vec<u64>,
    /// The box's lengths. Empty means all that lies beyond the corner.
    pub shape: Vec<u64>,
    /// A slab's lengths. Empty means that the box is one slab, and the result a scalar.
    pub slab: Vec<u64>,
}

impl Apply {
    /// Every check that needs no files.
    pub(crate) fn check(&self) -> Result<(), QueryError> {
        self.aggregate()?;
        if let Some((list, _)) = self.lists().find(|(list, numbers)| *list != "corner" && numbers.contains(&0)) {
            return Err(Mistake::ApplyZero(list).into());
        }
        match self.lists().next() {
            Some((list, numbers)) => self.check_rank(numbers.len(), format!("those in {list}")),
            None => Ok(()),
        }
    }

    pub(crate) fn to_select(&self, table: &Table) -> Result<Select, QueryError> {
        let variables = table.variables.iter().map(|variable| (variable.name.as_str(), variable));
        let variable = names::resolve("variable", &name(&self.variable), variables)?;
        let dimensions = || variable.dimensions.iter().map(|&dimension| &table.dimensions[dimension]);
        let dimension_names: Vec<_> = dimensions().map(|dimension| &dimension.name).collect();
        self.check_rank(dimension_names.len(), format!("the dimensions {dimension_names:?}"))?;

        let nowhere = Place::default();
        let (mut ranges, mut groups) = (Vec::new(), Vec::new());
        for (d, dimension) in dimensions().enumerate() {
            let first = self.corner.get(d).copied().unwrap_or(0);
            let len = dimension.len as u64;
            let last = self.shape.get(d).map_or(len.saturating_sub(1).max(first), |n| first.saturating_add(n - 1));
            let (Ok(low), Ok(high), true) = (i64::try_from(first), i64::try_from(last), last < len) else {
                let (name, len) = (dimension.name.clone(), dimension.len);
                return Err(Mistake::ApplyOutside { name, first, last, len }.into());
            };
            let operands = [TermKind::Index(name(&dimension.name)), TermKind::Integer(low), TermKind::Integer(high)];
            ranges.push(TermKind::Between(Box::new(operands.map(|kind| kind.at(nowhere)))).at(nowhere));
            if let Some(&size) = self.slab.get(d) {
                let rule = GroupRule::Tile(usize::try_from(size).unwrap_or(usize::MAX));
                groups.push(TermKind::Group(rule, name(&dimension.name)).at(nowhere));
            }
        }

        let argument = TermKind::Column(name(&variable.name)).at(nowhere);
        let call = Call::new(&self.function, self.aggregate()?, vec![argument]);
        let alias = Some(name(path::leaf(&variable.name)));
        let items =
            vec![Item { term: TermKind::Aggregate(Box::new(call)).at(nowhere), alias, stem: None, operations: 2 }];
        let condition = balanced(ranges, |left, right| left.binary(BinaryOp::And, right));
        Ok(Select { items, condition, groups, ..Select::default() })
    }

    fn aggregate(&self) -> Result<&'static AggregateFunction, QueryError> {
        if self.function.eq_ignore_ascii_case("quantile") {
            return Err(Mistake::ApplyQuantile.into());
        }
        plain_aggregate(&name(&self.function))
    }

    /// The lists that were given.
    fn lists(&self) -> impl Iterator<Item = (&'static str, &Vec<u64>)> {
        let lists = [("corner", &self.corner), ("shape", &self.shape), ("slab", &self.slab)];
        lists.into_iter().filter(|(_, numbers)| !numbers.is_empty())
    }

    fn check_rank(&self, expected: usize, of: String) -> Result<(), QueryError> {
        match self.lists().find(|(_, numbers)| numbers.len() != expected) {
            Some((list, numbers)) => Err(Mistake::ApplyRank { list, found: numbers.len(), expected, of }.into()),
            None => Ok(()),
        }
    }
}

impl fmt::Display for Apply {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "apply {}({}) to {}", self.function, self.variable, self.input)?;
        self.lists().try_for_each(|(list, numbers)| write!(f, ", {list} {numbers:?}"))
    }
}

fn name(text: &str) -> Name {
    Name::new(text.to_owned(), Place::default())
}
