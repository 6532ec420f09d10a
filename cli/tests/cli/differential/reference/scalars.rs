//! The value of an expression. A condition is 1, 0 or NULL.

use crate::differential::syntax::Term;
use crate::differential::table::{Element, Table};

pub(super) const NULL: f64 = f64::NAN;

/// At one cell of a table.
pub(super) fn at_cell(term: &Term, table: &Table, cell: &[usize]) -> f64 {
    let along = |name: &str| table.axis(name).map(|axis| (&table.dimensions[axis], cell[axis])).unwrap();
    let instant = || along("time").0.instants[along("time").1];
    evaluate(term, table, &|leaf| match leaf {
        Term::Column(name) => match table.variable(name) {
            Some(variable) => table.value(variable, cell),
            None => along(name).0.values[along(name).1],
        },
        Term::Over(_) => table.value(table.variable(&leaf.to_string()).unwrap(), cell),
        Term::Index(name) => along(name).0.positions[along(name).1] as f64,
        Term::Field(field) => table.calendar.field(field, instant()),
        Term::Date(operator, parts) => {
            let order = table.calendar.date(instant())[..parts.len()].cmp(parts);
            apply(&format!("? {operator} ?"), &[f64::from(order as i8), 0.0])
        }
        _ => unreachable!("{leaf}"),
    })
}

/// Given the values of its columns or aggregates.
pub(super) fn evaluate(term: &Term, table: &Table, leaf: &dyn Fn(&Term) -> f64) -> f64 {
    let Term::Call(function, arguments) = term else {
        return if let Term::Number(number) = term { *number } else { leaf(term) };
    };
    let compares_float32 = ["<", ">", "=", "BETWEEN", " IN "].iter().any(|word| function.contains(word))
        && matches!(&arguments[0], Term::Column(name) if table.element(name) == Some(Element::Float32));
    let value = |argument: &Term| match argument {
        Term::Number(number) if compares_float32 => f64::from(*number as f32),
        _ => evaluate(argument, table, leaf),
    };
    apply(function, &arguments.iter().map(value).collect::<Vec<_>>())
}

fn apply(function: &str, arguments: &[f64]) -> f64 {
    let [x, y, z] = [0, 1, 2].map(|n| arguments.get(n).copied().unwrap_or(0.0));
    match function {
        "? AND ?" if x == 0.0 || y == 0.0 => 0.0,
        "? OR ?" if x == 1.0 || y == 1.0 => 1.0,
        "? IS NULL" => x.is_nan().into(),
        "? IS NOT NULL" => (!x.is_nan()).into(),
        "? BETWEEN ? AND ?" => apply("? AND ?", &[apply("? >= ?", &[x, y]), apply("? <= ?", &[x, z])]),
        "? IN (?, ?)" => apply("? OR ?", &[apply("? = ?", &[x, y]), apply("? = ?", &[x, z])]),
        "? NOT IN (?, ?)" => 1.0 - apply("? IN (?, ?)", arguments),
        "CASE WHEN ? THEN ? ELSE ? END" => [z, y][usize::from(x == 1.0)],
        "CASE WHEN ? THEN ? END" => [NULL, y][usize::from(x == 1.0)],
        "coalesce" => [x, y][usize::from(x.is_nan())],
        "nullif" => [x, NULL][usize::from(x == y)],
        "? IS DISTINCT FROM ?" => (x != y && !(x.is_nan() && y.is_nan())).into(),
        "least" => x.min(y),
        "greatest" => x.max(y),
        _ if x.is_nan() || y.is_nan() => NULL,
        "? AND ?" | "? OR ?" | "CAST(? AS DOUBLE)" => x,
        "NOT ?" => 1.0 - x,
        "? = ?" => (x == y).into(),
        "? <> ?" => (x != y).into(),
        "? < ?" => (x < y).into(),
        "? <= ?" => (x <= y).into(),
        "? > ?" => (x > y).into(),
        "? >= ?" => (x >= y).into(),
        "? + ?" => x + y,
        "? - ?" => x - y,
        "? * ?" => x * y,
        "? / ?" if y == 0.0 => NULL,
        "? / ?" => x / y,
        "? % ?" => x % y,
        "- ?" => -x,
        "bin" => (x / y).floor() * y,
        "sign" => f64::from(x > 0.0) - f64::from(x < 0.0),
        "tanh" => x.tanh(),
        "abs" => x.abs(),
        "floor" | "CAST(floor(?) AS BIGINT)" => x.floor(),
        "ceil" => x.ceil(),
        "round" => x.round(),
        "ln" | "log10" if x == 0.0 => NULL,
        "ln" => x.ln(),
        "log10" => x.log10(),
        "sqrt" => x.sqrt(),
        "exp(-abs(?))" => (-x.abs()).exp(),
        "pow(?, 2)" => x * x,
        "sin" => x.sin(),
        "cos" => x.cos(),
        "asin" => x.asin(),
        "acos" => x.acos(),
        "tan(radians(? % 45))" => (x % 45.0).to_radians().tan(),
        "degrees(atan(?))" => x.atan().to_degrees(),
        "cos(radians(?))" => x.to_radians().cos(),
        _ => unreachable!("{function}"),
    }
}
