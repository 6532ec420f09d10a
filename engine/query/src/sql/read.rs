//! Lowers `read(['a.nc', 'b/*.nc'], overlap => 'first')`.

use arrayjob_array::{FillValue, Overlap, ReadOptions};
use sqlparser::ast::{self, Spanned};

use super::Secrets;
use super::terms::start;
use crate::error::{Mistake, Place};
use crate::syntax::Name;
use crate::{QueryError, Source, names};

#[derive(Clone, Copy, PartialEq)]
enum Setting {
    Overlap,
    Calendar,
    ConcatDim,
    ValidRange,
    FillValue,
}

const SETTINGS: [(&str, Setting); 5] = [
    ("overlap", Setting::Overlap),
    ("calendar", Setting::Calendar),
    ("concatDim", Setting::ConcatDim),
    ("validRange", Setting::ValidRange),
    ("fillValue", Setting::FillValue),
];

const FILL_VALUES: [(&str, FillValue); 2] = [("missing", FillValue::Missing), ("data", FillValue::Data)];
const OVERLAPS: [(&str, Overlap); 3] = [("error", Overlap::Error), ("first", Overlap::First), ("last", Overlap::Last)];

pub(super) fn source(
    function: &Name,
    arguments: &ast::TableFunctionArgs,
    secrets: &Secrets,
) -> Result<Source, QueryError> {
    // A macro has been written out by now, so those are only suggested.
    names::resolve(
        "table function",
        function,
        ["read"].into_iter().chain(super::definitions::indices()).map(|name| (name, ())),
    )?;
    let ast::TableFunctionArgs { args, settings: None } = arguments else { return Err(misuse(function.place)) };
    let [ast::FunctionArg::Unnamed(ast::FunctionArgExpr::Expr(files)), settings @ ..] = &args[..] else {
        return Err(misuse(function.place));
    };
    let files = match files {
        ast::Expr::Array(list) if !list.elem.is_empty() => &list.elem[..],
        one => std::slice::from_ref(one),
    };
    let patterns = files
        .iter()
        .map(|file| Ok(secrets.written(&text(file)?.text, start(file))))
        .collect::<Result<_, QueryError>>()?;

    let (mut options, mut given) = (ReadOptions::default(), Vec::new());
    for argument in settings {
        let ast::FunctionArg::Named { name, arg: ast::FunctionArgExpr::Expr(value), .. } = argument else {
            return Err(misuse(argument.span().start.into()));
        };
        let name = Name::from(name);
        let setting = names::resolve("option", &name, SETTINGS.into_iter())?;
        if given.contains(&setting) {
            return Err(Mistake::OptionTwice(name.text).at(name.place));
        }
        given.push(setting);
        match (setting, value) {
            (Setting::Overlap, _) => options.overlap = names::resolve("overlap", &text(value)?, OVERLAPS.into_iter())?,
            (Setting::Calendar, _) => {
                options.calendar =
                    Some(text(value)?.text.parse().map_err(|error| Mistake::Date(error).at(start(value)))?);
            }
            (Setting::ConcatDim, _) => options.concat_dim = Some(super::items::result_name(text(value)?)?.text),
            (Setting::ValidRange, ast::Expr::Value(ast::ValueWithSpan { value: ast::Value::Boolean(applies), .. })) => {
                options.valid_range = Some(*applies);
            }
            (Setting::FillValue, _) => {
                options.fill_value = Some(names::resolve("fillValue", &text(value)?, FILL_VALUES.into_iter())?);
            }
            (Setting::ValidRange, _) => return Err(misuse(start(value))),
        }
    }
    Ok(Source::Files(patterns, options))
}

fn text(expr: &ast::Expr) -> Result<Name, QueryError> {
    match expr {
        ast::Expr::Value(ast::ValueWithSpan { value: ast::Value::SingleQuotedString(text), .. })
            if !text.is_empty() =>
        {
            Ok(Name::new(text.clone(), start(expr)))
        }
        _ => Err(misuse(start(expr))),
    }
}

fn misuse(place: Place) -> QueryError {
    let usage = "(['a.nc', 'b/*.nc'], overlap => 'first', calendar => 'noleap', concatDim => 'member', \
                 validRange => false, fillValue => 'data'), with any of the options";
    Mistake::Arguments { function: "read".to_owned(), usage }.at(place)
}
