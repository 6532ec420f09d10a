//! WITH and sub-selects: which stages a query has, and what each reads.

use arrayjob_array::{DataType, ElementType};
use arrayjob_query::{Operand, Query, Source, Stage, result_table};

use crate::tables::climate;

fn stages(sql: &str) -> Vec<Stage> {
    let query = Query::parse(sql).unwrap_or_else(|error| panic!("{sql}: {error}"));
    let mut tables = vec![climate(); query.sources().len()];
    let bind = |stage| {
        let stage = query.bind(stage, &tables).unwrap_or_else(|error| panic!("{sql}: {error}"));
        tables.push(result_table(&stage.schema));
        stage
    };
    (0..query.stages()).map(bind).collect()
}

fn tables_read(sql: &str) -> Vec<Vec<usize>> {
    let table = |operand: &Operand| if let Operand::Stored { table, .. } = operand { Some(*table) } else { None };
    stages(sql).iter().map(|stage| stage.operands.iter().filter_map(table).collect()).collect()
}

#[test]
fn each_query_that_is_used_is_run_once() {
    let sql = "WITH idle AS (SELECT tas FROM t), a AS (SELECT tas AS p FROM t), b AS (SELECT p AS q FROM A) \
               SELECT q - a.p - c.p FROM b NATURAL JOIN a NATURAL JOIN a AS c";
    assert_eq!(tables_read(sql), [vec![0], vec![1], vec![2, 1, 1]]);
    assert_eq!(tables_read("SELECT max(m) FROM (SELECT m FROM (SELECT tas AS m FROM t) AS s)"), [[0], [1], [2]]);
}

#[test]
fn a_with_query_hides_an_input_only_where_it_is_in_sight() {
    let sources = |sql| Query::parse(sql).unwrap().sources().to_vec();
    let [t, u] = ["t", "u"].map(|name| Source::Input(name.into()));
    assert_eq!(sources("WITH u AS (SELECT v FROM t) SELECT v FROM u"), std::slice::from_ref(&t));
    assert_eq!(sources("SELECT v FROM (WITH u AS (SELECT v FROM t) SELECT v FROM u) NATURAL JOIN u"), [t, u]);
    assert_eq!(tables_read("WITH t AS (SELECT tas FROM t) SELECT tas FROM t"), [[0], [1]]);
}

#[test]
fn a_source_is_asked_only_for_what_may_be_its_own() {
    let query = Query::parse("WITH c AS (SELECT p FROM a) SELECT b.q + r + c.s FROM c NATURAL JOIN b").unwrap();
    let wanted = |source| ["p", "q", "r", "s"].map(|name| query.wanted(source).contains(name));
    assert_eq!([wanted(0), wanted(1)], [[true, false, false, false], [false, true, true, false]]);
}

#[test]
fn float32_stays_float32_but_is_not_rounded_between_stages() {
    let [inner, outer] = &stages("SELECT m FROM (SELECT max(tas) AS m FROM t GROUP BY lat)")[..] else { panic!() };
    let types = (
        inner.outputs[0].data_type(&[DataType::F32]),
        outer.operands[0].data_type(),
        outer.outputs[0].data_type(&[DataType::F64]),
    );
    assert_eq!(
        (types, outer.schema.variables[0].element),
        ((DataType::F64, DataType::F64, DataType::F32), ElementType::F32)
    );
}

#[test]
fn selected_positions_find_their_way_back() {
    let sql = "SELECT tas - p FROM t NATURAL JOIN (SELECT tas AS p FROM t WHERE x IN (3, 7))";
    let along_x = |operand: &Operand| match operand {
        Operand::Stored { maps, .. } => maps[2].1.iter().collect(),
        _ => Vec::new(),
    };
    assert_eq!(stages(sql)[1].operands.iter().map(along_x).collect::<Vec<_>>(), [[3, 7], [0, 1]]);
}

#[test]
fn mistakes_are_found_before_any_stage_is_run() {
    let check = |sql: &str| Query::parse(sql).and_then(|query| query.check(&[climate()]));
    let keyed = "WITH k AS (SELECT mean(tas) AS m FROM t GROUP BY basin)";
    check(&format!("{keyed} SELECT max(m) FROM k WHERE basin > 100")).unwrap();
    let many: Vec<String> = (0..65).map(|at| format!("a{at} AS (SELECT tas FROM t)")).collect();
    let cases = [
        (&*format!("{keyed} SELECT max(n) FROM k"), "did you mean \"m\""),
        (&format!("{keyed} SELECT tas - m FROM t NATURAL JOIN k NATURAL JOIN k"), "give each an alias"),
        (&format!("WITH {} SELECT tas FROM t", many.join(", ")), "the limit is 64"),
        ("WITH idle AS (SELECT tass FROM t) SELECT tas FROM t", "\"tass\""),
        ("SELECT m FROM (SELECT tas AS m FROM t) WHERE lat > 90", "selects nothing"),
        ("SELECT tas - m FROM t, (SELECT mean(tas) AS m FROM t GROUP BY lat)", "only for a scalar"),
        ("WITH a AS (SELECT tas FROM t), a AS (SELECT tas FROM t) SELECT tas FROM a", "two queries named"),
        ("WITH RECURSIVE a AS (SELECT tas FROM t) SELECT tas FROM a", "WITH RECURSIVE is not"),
        ("WITH a (b) AS (SELECT tas FROM t) SELECT b FROM a", "renaming"),
        ("SELECT tas FROM (SELECT tas FROM t LIMIT 3)", "in a sub-query"),
        ("SELECT tas FROM t JOIN u ON t.x = u.x", "JOIN … ON is not"),
        ("SELECT tas FROM t NATURAL LEFT JOIN u", "LEFT JOIN is not"),
        ("SELECT tas FROM t FULL OUTER JOIN u USING (x)", "FULL JOIN is not"),
        ("SELECT tas FROM t, u", "a comma between tables is not"),
        ("SELECT tas FROM t, LATERAL (SELECT 1 FROM t)", "LATERAL is not"),
    ];
    for (sql, words) in cases {
        let message = check(sql).expect_err(sql).to_string();
        assert!(message.contains(words) && message.contains("at line 1"), "{sql}: {message}");
    }
}
