//! Turns `CREATE AGGREGATE` into the expressions of a recurrence.

use arrayjob_array::{Attributes, BinaryOp, DataType, Dimension, ElementType, Expr, Positions, UnaryOp};
use arrayjob_kernels::{Aggregate, Recurrence};

use super::dates::Reading;
use super::typing::{Leaves, Typed};
use crate::error::{Mistake, Place, SeriesMistake};
use crate::syntax::{Call, Definition, Name, Term};
use crate::{QueryError, names};

/// What qualifies a variable of the second state in MERGE.
const OTHER: &str = "other";
/// The largest that a term may become when the arguments are written into it.
const MOST_NODES: usize = 4096;

/// Finds all that can be wrong with a definition, be it used or not.
pub(crate) fn check_definition(definition: &Definition) -> Result<(), QueryError> {
    let recurrence = bind(definition)?;
    match recurrence.merge.is_none() || recurrence.merges_as_it_steps(definition.parameters.len()) {
        true => Ok(()),
        false => Err(SeriesMistake::Merge(definition.name.text.clone()).at(definition.name.place)),
    }
}

/// The state gets a last variable, which says whether it has had a cell. One that has not takes no part in a merge, and
/// has no result.
pub(super) fn bind(
    Definition { parameters, variables, initial, step, merge, result, .. }: &Definition,
) -> Result<Recurrence, QueryError> {
    let (seen, input) = (variables.len(), Expr::Input);
    let names = |further| Variables::of(variables, further);
    let number = |term: &Term| Variables(Vec::new()).bind(term).ok().filter(Typed::is_constant).map(|it| it.expr);
    let start = |term: &Term| match number(term) {
        Some(Expr::Integer(integer)) if integer != i64::MIN => Ok(Expr::Real(integer as f64)),
        Some(Expr::Real(real)) => Ok(Expr::Real(real)),
        Some(_) => Ok(Expr::Integer(i64::MIN).cast(DataType::F64)),
        None => Err(SeriesMistake::Initial.at(term.place)),
    };
    let initial = initial.iter().map(start).chain([Ok(Expr::Integer(0))]).collect::<Result<_, _>>()?;

    let lacks = (seen + 1..).take(parameters.len()).map(|argument| input(argument).unary(UnaryOp::IsNull));
    let is_skipped = lacks.reduce(|a, b| a.binary(BinaryOp::Or, b)).expect("there is a parameter");
    let stepped = names(parameters.clone()).reals(step)?.into_iter().chain([Expr::Integer(1)]);
    let step = stepped.zip(0..).map(|(next, at)| is_skipped.clone().choose(input(at), next)).collect();

    let merged = merge.as_ref().map(|merge| names(others(variables)).reals(merge)).transpose()?;
    let either = |(both, at): (Expr, usize)| {
        input(seen).choose(input(2 * seen + 1).choose(both, input(at)), input(seen + 1 + at))
    };
    let merge = merged.map(|merged| merged.into_iter().chain([Expr::Integer(1)]).zip(0..).map(either).collect());

    let result = names(Vec::new()).reals(std::slice::from_ref(result))?.remove(0).mask(input(seen));
    Ok(Recurrence { initial, step, merge, result })
}

/// A definition whose variables are all sums, minima or maxima, in terms of those aggregates, which have kernels for any
/// shape of group. `column` gives the result of one.
pub(super) fn in_totals(
    Definition { parameters, variables, step, merge, result, .. }: &Definition,
    call: &Aggregate,
    mut column: impl FnMut(Aggregate) -> Expr,
) -> Option<Expr> {
    let (further, arguments, initial) = (variables.len() + 1, &call.arguments, &call.recurrence()?.initial);
    let steps = Variables::of(variables, parameters.clone()).reals(step).ok()?;
    let merges = Variables::of(variables, others(variables)).reals(merge.as_ref()?).ok()?;
    let largest = arguments.iter().map(Expr::size).max()?;
    let total = |at: usize| {
        let ((op, term), (merge_op, other)) = (applied_to(at, &steps[at])?, applied_to(at, &merges[at])?);
        let is_neutral = op != BinaryOp::Add || initial[at] == Expr::Real(0.0);
        let is_of_cell = term.inputs().iter().all(|&input| input >= further) && term.size() * largest <= MOST_NODES;
        (op == merge_op && *other == Expr::Input(further + at) && is_neutral && is_of_cell).then_some((op, term))
    };
    let totals: Vec<_> = (0..variables.len()).map(total).collect::<Option<_>>()?;

    let masked = |value: Expr, by: &[Expr]| {
        by.iter().fold(value, |value, it| value.mask(it.clone().unary(UnaryOp::IsNull).unary(UnaryOp::Not)))
    };
    let cells = column(Aggregate::of("count", [masked(arguments[0].clone(), &arguments[1..])]));
    let variable = |((op, term), initial): ((BinaryOp, &Expr), &Expr)| {
        if let (BinaryOp::Add, Expr::Integer(_) | Expr::Real(_)) = (op, term) {
            return cells.clone().cast(DataType::F64).binary(BinaryOp::Multiply, term.clone());
        }
        let unseen = arguments.iter().zip(further..).filter(|(_, input)| !is_missing_with(term, *input));
        let value = term.substitute(&mut |input| arguments[input - further].clone()).cast(DataType::F64);
        let value = masked(value, &Vec::from_iter(unseen.map(|(argument, _)| argument.clone())));
        let mut of = |name| column(Aggregate::of(name, [value.clone()]));
        match op {
            // A sum that has once been missing stays so.
            BinaryOp::Add => of("sum").mask(of("count").binary(BinaryOp::Equal, cells.clone())),
            BinaryOp::Least => of("min").binary(op, initial.clone()),
            _ => of("max").binary(op, initial.clone()),
        }
    };
    let values = Vec::from_iter(totals.into_iter().zip(initial).map(variable));
    let result = Variables::of(variables, Vec::new()).reals(std::slice::from_ref(result)).ok()?.remove(0);
    Some(result.substitute(&mut |at| values[at].clone()).mask(cells.binary(BinaryOp::Greater, Expr::Integer(0))))
}

/// The operation and the other operand, if `expr` adds something to a `variable`, or takes an extreme of the two.
fn applied_to(variable: usize, expr: &Expr) -> Option<(BinaryOp, &Expr)> {
    let Expr::Binary(op @ (BinaryOp::Add | BinaryOp::Least | BinaryOp::Greatest), left, right) = bare(expr) else {
        return None;
    };
    let (left, right, own) = (bare(left), bare(right), Expr::Input(variable));
    (*left == own).then_some((*op, right)).or((*right == own).then_some((*op, left)))
}

fn bare(expr: &Expr) -> &Expr {
    if let Expr::Cast(DataType::F64, value) = expr { bare(value) } else { expr }
}

/// Whether it is plain that `expr` is missing wherever that `input` is.
fn is_missing_with(expr: &Expr, input: usize) -> bool {
    match bare(expr) {
        Expr::Input(own) => *own == input,
        Expr::Binary(BinaryOp::Add | BinaryOp::Subtract | BinaryOp::Multiply | BinaryOp::Divide, left, right) => {
            is_missing_with(left, input) || is_missing_with(right, input)
        }
        _ => false,
    }
}

fn others(variables: &[Name]) -> Vec<Name> {
    variables.iter().map(|name| Name { qualifier: Some(OTHER.to_owned()), ..name.clone() }).collect()
}

/// The names that are in sight, each with its input.
struct Variables(Vec<(Name, usize)>);

impl Variables {
    /// The state's own, and `further` ones after the input that says whether it has had a cell.
    fn of(own: &[Name], further: Vec<Name>) -> Self {
        Self(own.iter().cloned().zip(0..).chain(further.into_iter().zip(own.len() + 1..)).collect())
    }

    fn reals(&mut self, terms: &[Term]) -> Result<Vec<Expr>, QueryError> {
        terms.iter().map(|term| Ok(in_reals(&self.bind(term)?.expr).cast(DataType::F64))).collect()
    }

    fn no_dimension(name: &Name) -> Result<Typed, QueryError> {
        let (what, instead) = ("a function of a dimension in CREATE AGGREGATE", "give its value as an argument");
        Err(Mistake::UnsupportedForm { what, instead }.at(name.place))
    }
}

impl Leaves for Variables {
    fn column(&mut self, name: &Name) -> Result<Typed, QueryError> {
        let qualifier = name.qualifier.as_deref().map(names::fold);
        let in_sight = self
            .0
            .iter()
            .filter(|(known, _)| known.qualifier == qualifier)
            .map(|(known, input)| (&*known.text, *input));
        let value = Typed::stored(
            names::resolve("variable or parameter", name, in_sight)?,
            ElementType::F64,
            &Attributes::default(),
        );
        Ok(Typed { expr: value.expr.cast(DataType::F64), ..value })
    }

    fn index(&mut self, dimension: &Name) -> Result<Typed, QueryError> {
        Self::no_dimension(dimension)
    }

    fn calendar(&mut self, time: &Name, _: Reading) -> Result<Typed, QueryError> {
        Self::no_dimension(time)
    }

    fn aggregate(&mut self, _: &Call, place: Place) -> Result<Typed, QueryError> {
        Err(Mistake::MisplacedAggregate("in CREATE AGGREGATE").at(place))
    }

    fn axis(&self, _: &Name) -> Option<(&Dimension, &Positions)> {
        None
    }
}

/// The same with all arithmetic in float64, where nothing overflows.
fn in_reals(expr: &Expr) -> Expr {
    match expr {
        Expr::Input(_) | Expr::Integer(_) | Expr::Real(_) => expr.clone(),
        Expr::Binary(op @ (BinaryOp::Add | BinaryOp::Subtract | BinaryOp::Multiply), left, right) => {
            in_reals(left).cast(DataType::F64).binary(*op, in_reals(right))
        }
        Expr::Cast(DataType::I64, value) => in_reals(value).unary(UnaryOp::Round),
        Expr::Cast(data_type, value) => in_reals(value).cast(*data_type),
        Expr::Unary(op, value) => in_reals(value).unary(*op),
        Expr::Binary(op, left, right) => in_reals(left).binary(*op, in_reals(right)),
        Expr::Mask(value, condition) => in_reals(value).mask(in_reals(condition)),
        Expr::If(parts) => Expr::If(Box::new(parts.each_ref().map(in_reals))),
    }
}
