//! Early answers against a plain computation over the cells that the collectors were shown.

use arrayjob_array::{CellBox, DataType, Expr, Grouping, ResultSchema, Transfer, Values};
use arrayjob_kernels::{KeyTable, Reduction, Rows, Scratch};
use arrayjob_planner::physical::keyed_reduction;
use arrayjob_protocol::Snapshot;
use arrayjob_query::{Aggregate, Axis, Operand, Stage};

use super::answer::Answer;
use super::collector::PreviewCollector;
use super::keyed::{KeyedAnswer, KeyedPreviewCollector};

const STEPS: usize = 12;

fn value(step: usize, x: usize) -> f64 {
    if x % 7 == 3 { f64::NAN } else { (step * 100 + x * 37 % 1000) as f64 }
}

/// Count, median and sum of `value`, for these groups of steps.
fn stage(steps: Grouping, width: usize) -> Stage {
    let of = || Expr::Input(0);
    let median = Aggregate::of("median", [of()]);
    Stage {
        axes: vec![
            Axis { name: "step".into(), result_shape: vec![steps.groups()], grouping: steps },
            Axis { name: "x".into(), result_shape: vec![], grouping: Grouping::all(width) },
        ],
        operands: vec![Operand::Along { axis: 1, values: Values::empty(DataType::F64).into() }],
        windows: vec![],
        keys: vec![],
        aggregates: vec![Aggregate::of("count", [of()]), median, Aggregate::of("sum", [of()])],
        outputs: (0..3).map(Expr::Input).collect(),
        layers: None,
        labels: vec![],
        carried: vec![],
        extent: Default::default(),
        helpers: Vec::new(),
        checks: vec![],
        warnings: Default::default(),
        schema: ResultSchema::default(),
    }
}

/// Two workers read the steps in turn, out of order. `check` gets each answer, and the cells read of each group.
fn follow(steps: &Grouping, width: usize, check: impl Fn(&Answer, &[Values], &[Vec<f64>])) {
    let (stage, shape) = (stage(steps.clone(), width), [STEPS, width]);
    let (groupings, groups) = ([steps.clone(), Grouping::all(width)], CellBox::whole(&[steps.groups(), 1]));
    let mut answer = Answer::new(&stage, Some(vec![groups]), (STEPS * width) as u64).unwrap();
    let collectors = [(); 2].map(|()| PreviewCollector::new(&stage, &answer.plan()));
    let mut narrowed = Answer::new(&stage, None, (STEPS * width) as u64).unwrap();
    let counting = PreviewCollector::new(&stage, &narrowed.plan());
    let reduction = Reduction::new(&stage.aggregates, &[DataType::F64]);
    let (mut states, mut unwatched, mut read) = (reduction.states(&groupings), reduction.states(&groupings), vec![]);
    for step in (0..STEPS).map(|turn| turn * 5 % STEPS) {
        let (preview, row) = (&collectors[step % 2], Values::F64((0..width).map(|x| value(step, x)).collect()));
        let (arguments, row_shape) = (vec![&row; reduction.arguments().len()], &[1, width]);
        let transfer = Transfer {
            shape: row_shape,
            source_shape: row_shape,
            source_corner: &[0, 0],
            target_shape: &shape,
            target_corner: &[step, 0],
        };
        let cells = CellBox(vec![step..step + 1, 0..width]);
        counting.see(&cells, reduction.arguments(), &arguments);
        narrowed.absorb(counting.snapshot());
        preview.sample(&cells, reduction.arguments(), &arguments);
        preview.fold(0, width as u64, &mut states, |states| reduction.fold(states, &arguments, &transfer));
        reduction.fold(&mut unwatched, &arguments, &transfer);
        assert_eq!(states.bytes(), unwatched.bytes(), "watching leaves the real states as they would be");

        read.push(step);
        answer.absorb(preview.snapshot());
        assert_eq!(answer.coverage(), read.len() as f64 / STEPS as f64);
        let shown = |answer: &Answer| format!("{:?}", (answer.blocks(), answer.coverage()));
        assert_eq!(shown(&narrowed), shown(&answer));
        let cells = |group| {
            let members: Vec<_> = steps.members(group).iter().filter(|step| read.contains(step)).collect();
            let cells = members.into_iter().flat_map(|step| (0..width).map(move |x| value(step, x)));
            let mut cells: Vec<f64> = cells.filter(|cell| !cell.is_nan()).collect();
            cells.sort_by(f64::total_cmp);
            cells
        };
        let (columns, cells) = (answer.blocks().unwrap().remove(0).columns, (0..steps.groups()).map(cells));
        let cells: Vec<_> = cells.collect();
        for (group, cells) in cells.iter().enumerate() {
            assert_eq!(columns[0].get(group), cells.len() as f64);
            assert!(cells.is_empty() || columns[2].get(group) == cells.iter().sum::<f64>());
            assert_eq!(columns[1].get(group).is_nan(), cells.is_empty());
        }
        check(&answer, &columns, &cells);
    }
}

#[test]
fn the_answer_is_that_of_the_cells_read_so_far() {
    let members = vec![[0, 5, 5, 7].into_iter().collect(), (1..STEPS).collect()];
    for steps in [
        Grouping::all(STEPS),
        Grouping::Tiles { len: STEPS, size: 5 },
        Grouping::Windows { len: STEPS, centres: 0..STEPS, before: 1, after: 2 },
        Grouping::Listed { len: STEPS, members: members.into() },
    ] {
        follow(&steps, 20, |answer, columns, cells| {
            assert_eq!(answer.sampled(), None);
            for (group, cells) in cells.iter().enumerate().filter(|(_, cells)| !cells.is_empty()) {
                assert_eq!(columns[1].get(group), cells[(cells.len() - 1) / 2].midpoint(cells[cells.len() / 2]));
            }
        });
    }
}

#[test]
fn the_quantiles_of_many_cells_come_from_a_sample_and_say_so() {
    follow(&Grouping::all(STEPS), 16_000, |answer, columns, cells| {
        assert!((answer.sampled().unwrap() * 3.0 / answer.coverage() - 1.0).abs() < 0.01);
        let rank = cells[0].partition_point(|&cell| cell < columns[1].get(0));
        assert!((rank as f64 / cells[0].len() as f64 - 0.5).abs() < 0.02);
    });
}

/// Two threads on each of two workers read the steps, with a key that takes `keys` values and is sometimes missing.
/// Returns the answer after all but the last step, unless a worker has given up, and the exact rows for those steps.
fn follow_keys(steps: Grouping, keys: usize) -> (Option<KeyedAnswer>, Vec<Rows>) {
    const WIDTH: usize = 5000;
    let mut stage = Stage { keys: vec![Expr::Input(1)], ..stage(steps, WIDTH) };
    stage.operands.push(stage.operands[0].clone());
    stage
        .aggregates
        .extend([Aggregate::of("mode", [Expr::Input(0)]), Aggregate::of("count_distinct", [Expr::Input(0)])]);
    let reduction = keyed_reduction(&stage);
    let mut answer = KeyedAnswer::new(&stage, (STEPS * WIDTH) as u64).unwrap();
    let collectors = [(); 2].map(|()| KeyedPreviewCollector::new(&stage, &answer.plan()));
    let mut threads = [0, 1, 0, 1].map(|node| (collectors[node].observer().unwrap(), KeyTable::new(&reduction)));
    let mut whole = KeyTable::new(&reduction);
    for step in 0..STEPS - 1 {
        let key = |x: usize| if x % 11 == 5 { f64::NAN } else { ((x + step) % keys) as f64 };
        let inputs = [(0..WIDTH).map(|x| value(step, x)).collect(), (0..WIDTH).map(key).collect()].map(Values::F64);
        let input = |argument: &Expr| &inputs[usize::from(*argument == Expr::Input(1))];
        let arguments: Vec<_> = reduction.arguments().iter().map(input).collect();
        let (cells, (observer, table)) = (CellBox(vec![step..step + 1, 0..WIDTH]), &mut threads[step % 4]);
        whole.fold(&reduction, &cells, &arguments);
        let relieve = |table: &mut KeyTable| {
            if table.held_cells() > WIDTH {
                observer.pass(table);
                table.split(&reduction, 1);
            }
            Ok::<_, ()>(())
        };
        table.fold_from(0, &reduction, &cells, &arguments, relieve).unwrap();
        observer.see(table, &cells, &arguments);
        let Snapshot::Keyed(Some(seen)) = collectors[step % 2].snapshot() else { return (None, Vec::new()) };
        answer.absorb(step % 2, seen);
    }
    (Some(answer), reduction.finish(whole, &mut Scratch::default()).map(Result::unwrap).collect())
}

#[test]
fn few_keys_have_the_groups_of_the_cells_read_so_far() {
    let windows = Grouping::Windows { len: STEPS, centres: 0..STEPS, before: 1, after: 2 };
    for steps in [Grouping::all(STEPS), Grouping::Tiles { len: STEPS, size: 5 }, windows] {
        let (answer, exact) = follow_keys(steps, 5);
        let answer = answer.unwrap();
        assert_eq!((answer.coverage(), answer.sampled()), ((STEPS - 1) as f64 / STEPS as f64, None));
        assert_eq!(format!("{:?}", answer.rows().unwrap()), format!("{exact:?}"));
    }
}

#[test]
fn many_keys_are_not_followed() {
    assert!(follow_keys(Grouping::all(STEPS), 2000).0.is_none());
}
