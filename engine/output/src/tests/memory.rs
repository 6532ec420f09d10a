//! A writer that has little memory writes the same result.

use arrayjob_array::{SparseBlock, stretches};

use super::*;

#[test]
fn tables_are_the_same_in_any_memory() {
    let (directory, mut random, shape) = (tempdir().unwrap(), fastrand::Rng::with_seed(1), [150, 200]);
    let elements = [ElementType::F32, ElementType::I16, ElementType::F64];
    let columns = elements.map(|element| random_column(&mut random, element, 30_000));
    let blocks = random_blocks(&mut random, &shape, &columns);
    let write = |name: &str, memory: usize| {
        let path = directory.path().join(name);
        let destination = Destination::on_disk(&path, true).unwrap().with_memory(memory);
        let mut sink = Sink::create(&destination, &schema(&shape, &elements), &[]).unwrap();
        blocks.iter().for_each(|block| sink.write(block).unwrap());
        sink.finish(Stored::default()).unwrap();
        fs::read(path).unwrap()
    };
    for name in ["a.csv", "a.parquet"] {
        assert!(write(name, 1 << 20) == write(name, 1 << 30), "{name}");
    }
}

#[test]
fn sparse_blocks_make_the_table_that_full_ones_do() {
    let (directory, shape, elements) = (tempdir().unwrap(), [9, 60, 200], [ElementType::F32, ElementType::I16]);
    for seed in 0..6 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let columns = elements.map(|element| random_column(random, element, shape.iter().product()));
        let thin = |ResultBlock { cells, columns }| {
            let (period, mut runs) = (1 << random.u8(..9), Vec::new());
            stretches(&Vec::from_iter(0..cells.cells()), |at| at / period % 3 == 1, |run| runs.push(run));
            SparseBlock { columns: columns.iter().map(|column| column.take_runs(&runs)).collect(), cells, runs }
        };
        let blocks: Vec<_> =
            random_blocks(&mut fastrand::Rng::with_seed(seed), &shape, &columns).into_iter().map(thin).collect();
        let write = |memory: usize, write: fn(&mut Sink, &SparseBlock) -> Result<(), WriteError>| {
            let path = directory.path().join("a.csv");
            let destination = Destination::on_disk(&path, true).unwrap().with_memory(memory);
            let mut sink = Sink::create(&destination, &schema(&shape, &elements), &[]).unwrap();
            blocks.iter().for_each(|block| write(&mut sink, block).unwrap());
            sink.finish(Stored::default()).unwrap();
            fs::read(path).unwrap()
        };
        let full = write(1 << 30, |sink, block| sink.write(&block.to_dense()));
        assert!(
            full.len() > 100_000 && full == write([0, 1 << 30][seed as usize % 2], Sink::write_sparse),
            "seed {seed}"
        );
    }
}

#[test]
fn zarr_chunks_shrink_to_fit() {
    let (directory, schema) = (tempdir().unwrap(), schema(&[2000, 1000], &[ElementType::F64; 2]));
    let chunk = |memory: usize| {
        let destination = Destination::on_disk(&directory.path().join("a.zarr"), false).unwrap().with_memory(memory);
        let plan = serde_json::json!(Sink::create(&destination, &schema, &[]).unwrap().chunk_plan());
        plan["chunk"].to_string()
    };
    assert_eq!([chunk(6_400_000), chunk(1 << 30)], ["[100,1000]", "[1000,1000]"]);
}
