//! Lowers calls of functions.

use std::sync::Arc;

use arrayjob_array::BinaryOp;
use arrayjob_array::calendar::{Field, Seasons};
use arrayjob_kernels::functions::{AggregateFunction, DEFINED};
use sqlparser::ast::{self, Spanned};

use super::macros::MARK;
use super::terms::{Lowering, forbid_aggregates};
use super::{excerpt, groups};
use crate::error::{Mistake, SeriesMistake};
use crate::functions::{Edge, Function, Grouper, WindowKind};
use crate::syntax::{Definition, Name, Term, TermKind, Windowed};
use crate::{QueryError, names};

/// A call of a known function, with no clause that the language or the function lacks.
pub(super) struct Invocation<'a> {
    pub name: Name,
    pub function: Function,
    /// If the query has defined the function.
    pub definition: Option<Arc<Definition>>,
    /// `None` stands for `*`.
    pub arguments: Vec<Option<&'a ast::Expr>>,
    /// Those that are written as `name => value`.
    pub options: Vec<(&'static str, &'a ast::Expr)>,
    pub order: Option<&'a [ast::OrderByExpr]>,
    pub filter: Option<&'a ast::Expr>,
    pub ignores_nulls: bool,
    pub over: Option<&'a ast::WindowType>,
}

/// The name of the macro, if one has left this call.
pub(super) fn macro_name(call: &ast::Function) -> Option<String> {
    call.name.0.first()?.as_ident()?.value.strip_suffix(MARK).map(str::to_lowercase)
}

impl<'a> Invocation<'a> {
    fn of(call: &'a ast::Function, definitions: &[Arc<Definition>]) -> Result<Self, QueryError> {
        let ast::Function { name, uses_odbc_syntax, parameters, args, within_group, filter, null_treatment, over } =
            call;
        let (place, of_macro) = (name.span().start.into(), macro_name(call));
        let unsupported = |what: &str| Mistake::Unsupported(what.to_owned()).at(place);
        let name = Name::new(of_macro.clone().unwrap_or_else(|| excerpt(name)), place);
        if !within_group.is_empty() {
            let (what, instead) = ("WITHIN GROUP", "write quantile(x, q) or mode(x)");
            return Err(Mistake::UnsupportedForm { what, instead }.at(place));
        }
        let definition = definitions.iter().find(|it| it.name == name).cloned();
        let function = match (of_macro, &definition) {
            (Some(_), _) => Function::Macro,
            (_, Some(_)) => Function::Aggregate(&DEFINED),
            _ => Function::named(&name)?,
        };
        let ast::FunctionArguments::List(ast::FunctionArgumentList { duplicate_treatment, args, clauses }) = args
        else {
            return Err(unsupported("a sub-select"));
        };
        let (mut order, mut nulls) = (None, *null_treatment);
        for clause in clauses {
            match (clause, function) {
                (ast::FunctionArgumentClause::OrderBy(terms), Function::Aggregate(_)) => order = Some(&terms[..]),
                (ast::FunctionArgumentClause::IgnoreOrRespectNulls(treatment), _) => nulls = Some(*treatment),
                _ => return Err(unsupported(&format!("{} in a call", excerpt(clause)))),
            }
        }
        let is_distinct = matches!(duplicate_treatment, Some(ast::DuplicateTreatment::Distinct));
        let distinct = match function {
            Function::Aggregate(plain) if is_distinct => {
                AggregateFunction::named(&format!("{}_distinct", plain.name()))
            }
            _ => None,
        };
        let may_skip = matches!(
            function,
            Function::Window(WindowKind::Lag | WindowKind::Lead | WindowKind::FirstValue | WindowKind::LastValue)
        );
        let refused = [
            (*uses_odbc_syntax, "{fn …}"),
            (!matches!(parameters, ast::FunctionArguments::None), "a second list of arguments"),
            (
                nulls.is_some() && !may_skip,
                "IGNORE NULLS or RESPECT NULLS, but in lag, lead, first_value and last_value,",
            ),
            (is_distinct && distinct.is_none(), "DISTINCT in any function but count"),
            (
                filter.is_some() && !matches!(function, Function::Aggregate(_) | Function::Macro),
                "FILTER without an aggregate",
            ),
        ];
        if let Some((_, what)) = refused.into_iter().find(|(present, _)| *present) {
            return Err(unsupported(what));
        }
        let known: &[&'static str] = match function {
            Function::Group(Grouper::Truncate) => &["start"],
            Function::Window(WindowKind::Exceeds | WindowKind::FallsBelow) => &["base", "days", "bootstrap"],
            _ => &[],
        };
        let (mut arguments, mut options) = (Vec::new(), Vec::new());
        for argument in args {
            match argument {
                ast::FunctionArg::Unnamed(ast::FunctionArgExpr::Expr(expr)) => arguments.push(Some(expr)),
                ast::FunctionArg::Unnamed(ast::FunctionArgExpr::Wildcard) => arguments.push(None),
                ast::FunctionArg::Named { name, arg: ast::FunctionArgExpr::Expr(value), .. } if !known.is_empty() => {
                    let name = Name::from(name);
                    let option = names::resolve("option", &name, known.iter().map(|&it| (it, it)))?;
                    if options.iter().any(|&(given, _)| given == option) {
                        return Err(Mistake::OptionTwice(name.text).at(name.place));
                    }
                    options.push((option, value));
                }
                other => return Err(unsupported(&format!("the argument {}", excerpt(other)))),
            }
        }
        let (function, ignores_nulls) =
            (distinct.map_or(function, Function::Aggregate), nulls == Some(ast::NullTreatment::IgnoreNulls));
        Ok(Self {
            name,
            function,
            definition,
            arguments,
            options,
            order,
            filter: filter.as_deref(),
            ignores_nulls,
            over: over.as_ref(),
        })
    }

    pub(super) fn option(&self, name: &str) -> Option<&'a ast::Expr> {
        self.options.iter().find(|(given, _)| *given == name).map(|&(_, value)| value)
    }

    pub(super) fn misuse(&self) -> QueryError {
        let Some(definition) = &self.definition else { return self.function.misuse(&self.name.text, self.name.place) };
        let parameters = Vec::from_iter(definition.parameters.iter().map(|it| &*it.text)).join(", ");
        SeriesMistake::Arguments { name: self.name.text.clone(), parameters }.at(self.name.place)
    }
}

impl Lowering {
    pub(super) fn call(&mut self, call: &ast::Function) -> Result<Term, QueryError> {
        let call = Invocation::of(call, &self.definitions)?;
        let place = call.name.place;
        match (call.function, &call.arguments[..]) {
            (Function::Macro, [Some(value)]) => self.of_macro(&call, value),
            (Function::Window(_) | Function::Rank(_), _) => self.window(&call),
            _ if call.over.is_some() => self.window(&call),
            (Function::Group(grouper), arguments) => {
                if grouper == Grouper::Truncate && arguments.len() != 2 {
                    return Err(call.misuse());
                }
                let arguments = arguments.iter().copied().chain(call.option("start").map(Some));
                let lower = |argument: Option<_>| self.group_argument(argument.ok_or_else(|| call.misuse())?);
                let arguments: Vec<Term> = arguments.map(lower).collect::<Result<_, _>>()?;
                Ok(groups::call(grouper, &arguments)?.ok_or_else(|| call.misuse())?.at(place))
            }
            (Function::Field(field), [Some(time)]) => {
                groups::field(field, self.term(time)?, place).ok_or_else(|| call.misuse())
            }
            (Function::Field(Field::Season), [Some(time), Some(list)]) => {
                let names = self.texts(list)?.ok_or_else(|| call.misuse())?;
                let seasons = Seasons::parse(names.iter().map(|name| &*name.text))
                    .map_err(|error| Mistake::Date(error).at(names[0].place))?;
                groups::field(Field::Seasons(seasons), self.term(time)?, place).ok_or_else(|| call.misuse())
            }
            (Function::Edge(Edge::Daily(_)), [Some(time), Some(years)]) => {
                match (self.term(time)?.kind, self.texts(years)?.as_deref()) {
                    (TermKind::Column(name), Some([first, last])) => {
                        Ok(TermKind::Edge(Edge::Daily(Some([first.year(), last.year()])), name).at(place))
                    }
                    _ => Err(call.misuse()),
                }
            }
            (Function::Index | Function::Edge(_), [Some(dimension)]) => {
                match (self.term(dimension)?.kind, call.function) {
                    (TermKind::Column(name), Function::Edge(edge)) => Ok(TermKind::Edge(edge, name).at(place)),
                    (TermKind::Column(name), _) => Ok(TermKind::Index(name).at(place)),
                    _ => Err(call.misuse()),
                }
            }
            (Function::CellArea, []) => Ok(TermKind::CellArea.at(place)),
            (Function::Scalar(operation), arguments) if operation.takes(arguments.len()) => {
                let arguments: Option<Vec<_>> = arguments.iter().copied().collect();
                self.scalar(operation, &arguments.ok_or_else(|| call.misuse())?, place)
            }
            (Function::Aggregate(function), _) => {
                let aggregate = self.aggregate(function, &call)?;
                if aggregate.is_ordered() && aggregate.order.is_none() {
                    return Err(SeriesMistake::NoOrder(aggregate.name).at(place));
                }
                let term = TermKind::Aggregate(Box::new(aggregate)).at(place);
                term.operands().into_iter().try_for_each(|it| forbid_aggregates(it, "inside another aggregate"))?;
                Ok(term)
            }
            _ => Err(call.misuse()),
        }
    }

    /// A macro's value. Its FILTER and its OVER go to each aggregate in that.
    fn of_macro(&mut self, call: &Invocation<'_>, value: &ast::Expr) -> Result<Term, QueryError> {
        let mut value = self.term(value)?;
        if (call.filter.is_some() || call.over.is_some()) && value.calls().next().is_none() {
            return Err(SeriesMistake::NotAWindow(call.name.text.clone()).at(call.name.place));
        }
        let mut pending = vec![&mut value];
        while let Some(term) = pending.pop() {
            let TermKind::Aggregate(aggregate) = &mut term.kind else {
                pending.extend(term.operands_mut());
                continue;
            };
            if let Some(filter) = call.filter {
                let filter = self.condition(filter, "FILTER")?;
                aggregate.filter =
                    aggregate.filter.take().into_iter().chain([filter]).reduce(|a, b| a.binary(BinaryOp::And, b));
            }
            if call.over.is_some() {
                *term = self.over(call, Windowed::Aggregate((**aggregate).clone()))?;
            }
        }
        Ok(value)
    }
}
