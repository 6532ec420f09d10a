//! Any box of any variable, read into any place, equals what libnetcdf reads.

use std::ops::Range;

use arrayjob_array::vector::Level;
use arrayjob_array::{CellBox, DataType, ElementType, Transfer, Values};
use fastrand::Rng;
use netcdf::{Endianness, FileMut};

use super::{FORMATS, Format, Opened, present, written};
use crate::Reader;
use crate::raw::{Raw, with_raw};

const FILL: f64 = 7.0;
const PACKING: (f64, f64) = (-0.25, 3.0);

#[derive(Debug)]
struct Case {
    format: Format,
    element: ElementType,
    shape: Vec<usize>,
    has_records: bool,
    is_packed: bool,
}

impl Case {
    fn random(rng: &mut Rng) -> Self {
        use ElementType::{F32, F64, I8, I16, I32, I64, U8, U16, U32, U64};
        let format = FORMATS[rng.usize(..6).min(3)];
        let is_classic = matches!(format, Format::Cdf1 | Format::Cdf2);
        let element = [F32, F64, I8, I16, I32, I64, U8, U16, U32, U64][rng.usize(..if is_classic { 5 } else { 10 })];
        let mut shape: Vec<usize> = (0..rng.usize(..5)).map(|_| rng.usize(1..8)).collect();
        if let [.., last] = &mut shape[..] {
            *last *= rng.usize(1..12);
        }
        Self { format, element, has_records: !shape.is_empty() && rng.bool(), is_packed: rng.u8(..4) == 0, shape }
    }

    fn write(&self, file: &mut FileMut, rng: &mut Rng) -> netcdf::Result<()> {
        let names = &["a", "b", "c", "d"][..self.shape.len()];
        for (axis, (name, &len)) in names.iter().zip(&self.shape).enumerate() {
            // NetCDF-4 lets any dimensions be unlimited.
            let is_unlimited =
                if axis == 0 { self.has_records } else { self.format == Format::NetCdf4 && rng.u8(..6) == 0 };
            file.add_dimension(name, if is_unlimited { 0 } else { len })?;
        }
        if rng.bool() {
            file.add_variable::<i16>("neighbour", &names[..rng.usize(..=names.len())])?;
        }
        with_raw!(self.element, R => {
            let mut variable = file.add_variable::<R>("v", names)?;
            if self.format == Format::NetCdf4 && !names.is_empty() {
                variable.set_endianness(if rng.bool() { Endianness::Big } else { Endianness::Little })?;
                if rng.u8(..4) > 0 {
                    variable.set_chunking(&self.shape.iter().map(|&len| rng.usize(len.div_ceil(4)..=len)).collect::<Vec<_>>())?;
                    variable.set_compression(rng.i32(0..2), rng.bool())?;
                }
            }
            variable.set_fill_value(FILL as R)?;
            if self.is_packed {
                variable.put_attribute("scale_factor", PACKING.0)?;
                variable.put_attribute("add_offset", PACKING.1)?;
            }
            file.enddef()?;
            // A box that ends at the last cell, so that there are all the records but not always all the chunks.
            let cells = CellBox(self.shape.iter().map(|&len| rng.usize(..len) * rng.usize(..3) / 2..len).collect());
            let cell = |_| if rng.u8(..8) == 0 { FILL as R } else { R::with_bits(rng.u64(..) >> 1) };
            let values: Vec<R> = (0..cells.cells()).map(cell).collect();
            file.variable_mut("v").unwrap().put_values(&values, &cells.0[..])
        })
    }

    fn expected(&self, variable: &netcdf::Variable) -> Vec<f64> {
        let raw: Vec<f64> = with_raw!(self.element, R => {
            variable.get_values::<R, _>(..).unwrap().into_iter().map(Raw::to_f64).collect()
        });
        let (scale, offset) = if self.is_packed { PACKING } else { (1.0, 0.0) };
        raw.into_iter().map(|raw| if raw == FILL { f64::NAN } else { raw * scale + offset }).collect()
    }
}

fn random_range(rng: &mut Rng, len: usize) -> Range<usize> {
    let start = rng.usize(..len);
    if rng.u8(..3) == 0 { 0..len } else { start..rng.usize(start..len) + 1 }
}

#[test]
fn random_boxes_of_random_files_match_the_library() {
    let folder = tempfile::tempdir().unwrap();
    let mut readers: Vec<Reader> = Level::supported().into_iter().map(Reader::with_level).collect();
    for seed in 0..250 {
        let rng = &mut Rng::with_seed(seed);
        let (case, path) = (Case::random(rng), folder.path().join(format!("{seed}.nc")));
        let mut theirs = Vec::new();
        let bytes = written(case.format, |file| {
            case.write(file, rng)?;
            theirs = case.expected(&file.variable("v").unwrap());
            Ok(())
        });
        std::fs::write(&path, bytes).unwrap();
        let ours = Opened::path(&path);
        assert_eq!(ours.piece().layout.shape, case.shape, "seed {seed}: {case:?}");
        for reader in &mut readers {
            let cells = CellBox(case.shape.iter().map(|&len| random_range(rng, len)).collect());
            let shape = cells.shape();
            let corner: Vec<usize> = shape.iter().map(|_| rng.usize(..4) / 3).collect();
            let out_shape: Vec<usize> =
                shape.iter().zip(&corner).map(|(len, at)| len + at + rng.usize(..4) / 3).collect();
            let data_type = if rng.u8(..4) == 0 { DataType::F64 } else { ours.variable().element.data_type() };
            let mut out = Values::zeros(data_type, out_shape.iter().product());
            reader.read(&*ours.source, ours.piece(), &cells, &mut out, &out_shape, &corner).unwrap();

            let mut want = vec![0.0; out.len()];
            Transfer {
                shape: &shape,
                source_shape: &case.shape,
                source_corner: &cells.corner(),
                target_shape: &out_shape,
                target_corner: &corner,
            }
            .copy(&theirs, &mut want);
            assert_eq!(present(out.to_f64()), present(want), "seed {seed}: {cells:?} of {case:?}");
        }
    }
}

#[test]
fn large_boxes_are_right_and_read_only_what_is_near_them() {
    let shape = [3, 100, 1000];
    let values: Vec<f32> = (0..300_000).map(|cell| (cell % 9973) as f32).collect();
    for (format, deflate) in [(Format::Cdf1, false), (Format::NetCdf4, false), (Format::NetCdf4, true)] {
        let bytes = written(format, |file| {
            ["t", "y", "x"].iter().zip(shape).try_for_each(|(name, len)| file.add_dimension(name, len).map(drop))?;
            let mut variable = file.add_variable::<f32>("v", &["t", "y", "x"])?;
            variable.set_fill_value(FILL as f32)?;
            if deflate {
                variable.set_chunking(&[1, 100, 1000])?;
                variable.set_compression(1, true)?;
            }
            file.enddef()?;
            file.variable_mut("v").unwrap().put_values(&values, ..)
        });
        let file = Opened::bytes(bytes).unwrap();
        // Runs longer than one read; rows with small gaps, which are read through; a column, with large ones.
        for (cells, cells_read) in [
            ([1..3, 0..100, 0..1000], 200_000..=200_000),
            ([0..3, 0..100, 5..995], 297_000..=300_000),
            ([0..3, 0..100, 4..5], 300..=300),
        ] {
            let cells = CellBox(cells.to_vec());
            let (got, bytes) = file.read(&cells).unwrap();
            let is_inside = |at: &usize| {
                [at / 100_000, at / 1000 % 100, at % 1000].iter().zip(&cells.0).all(|(at, range)| range.contains(at))
            };
            let want = (0..values.len())
                .filter(is_inside)
                .map(|at| Some(f64::from(values[at])).filter(|&value| value != FILL));
            assert!(present(got.to_f64()).into_iter().eq(want), "{cells:?} of {format:?}");
            assert!(deflate || cells_read.contains(&(bytes / 4)), "{bytes} bytes for {cells:?}");
        }
    }
}

#[test]
fn more_runs_than_a_batch_holds() {
    let values: Vec<i16> = (0..20_000).collect();
    for deflate in 0..2 {
        let bytes = written(Format::NetCdf4, |file| {
            file.add_dimension("y", 10_000)?;
            file.add_dimension("x", 2)?;
            let mut variable = file.add_variable::<i16>("v", &["y", "x"])?;
            variable.set_chunking(&[10_000, 2])?;
            variable.set_compression(deflate, false)?;
            variable.put_values(&values, ..)
        });
        let (got, _) = Opened::bytes(bytes).unwrap().read(&CellBox(vec![0..10_000, 1..2])).unwrap();
        assert_eq!(got, Values::I64((1..20_000).step_by(2).collect()));
    }
}
