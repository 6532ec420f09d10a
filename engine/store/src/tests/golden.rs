//! A store as the first release of format 1 wrote it. Every later release must open it: never change these bytes.

use std::os::unix::fs::MetadataExt;

use arrayjob_array::calendar::Calendar;
use arrayjob_array::{Overlap, ReadOptions};

use super::*;

const MEMBER: &str = concat!(r#"{"format":1,"checksum":"e6c632b61e964e1f"}"#, "\n", "a");

const CATALOGUE: &str = concat!(
    r#"{"format":1,"checksum":"c3fd77ca6e8ac1b5"}"#,
    "\n",
    r#"{"version":3,"uid":"6f1c","specDigest":"d1","options":{"overlap":"last","calendar":"360_day","#,
    r#""concatDim":"run","validRange":false},"placement":{"policy":"Record","recordSteps":2,"blockSize":67108864,"#,
    r#""replicas":2},"members":[{"name":"a","zone":"z","region":"r"},{"name":"b","zone":null,"region":null}],"#,
    r#""files":[{"name":"é.nc","size":70000,"identity":{"inode":7,"modified":[1700000000,5]},"zarrMembers":null,"#,
    r#""content":{"blocks":{"edges":[0,10,70000],"holders":[[0,1],[1,0]],"records":[0,4]}}},{"name":"s.zarr","#,
    r#""size":7,"identity":{"inode":7,"modified":[1700000000,5]},"zarrMembers":[{"key":"v/c/0","size":5},"#,
    r#"{"key":"zarr.json","size":2}],"content":{"blocks":{"edges":[0,7],"holders":[[0]],"records":[0]}}},"#,
    r#"{"name":"kept.nc","size":1,"identity":{"inode":7,"modified":[1700000000,5]},"zarrMembers":null,"#,
    r#""content":{"inPlace":[{"member":1,"identity":{"inode":18446744073709551615,"modified":[-1,0]}}]}}]}"#
);

/// Each block's id, and in hexadecimal what follows the source's bytes in its file.
const BLOCKS: [(&str, &str); 3] = [
    (
        "b2eefb646fc1f02e6ba16c7a32364cf4",
        "778f3df88ea069abb2eefb646fc1f02e6ba16c7a32364cf40a0000000000000001000000414a424b",
    ),
    (
        "b2748768cace729da3a3ae1c16942090",
        "c17c6ce87131ff3e28a5472eea3832b4b2748768cace729da3a3ae1c16942090661101000000000001000000414a424b",
    ),
    (
        "0e271d3384587f29c57b2c587e41ac33",
        "696b40624a08d20c0e271d3384587f29c57b2c587e41ac33070000000000000001000000414a424b",
    ),
];

fn expected() -> Catalogue {
    let blocks = Blocks { edges: vec![0, 10, 70_000], holders: vec![vec![0, 1], vec![1, 0]], records: vec![0, 4] };
    let zarr = [("v/c/0", 5), ("zarr.json", 2)].map(|(key, size)| arrayjob_io::Member { key: key.into(), size });
    let original =
        Original { member: 1, identity: Identity { inode: u64::MAX, modified: (-1, 0) }, change: Change::default() };
    Catalogue {
        version: 3,
        uid: Some("6f1c".into()),
        spec_digest: "d1".into(),
        places: Vec::new(),
        is_public: false,
        options: ReadOptions {
            overlap: Overlap::Last,
            calendar: Some(Calendar::Day360),
            concat_dim: Some("run".into()),
            valid_range: Some(false),
            fill_value: None,
        },
        placement: Some(Placement { policy: "Record".into(), record_steps: Some(2), block_size: 1 << 26, replicas: 2 }),
        members: vec![
            Member { name: "a".into(), zone: Some("z".into()), region: Some("r".into()) },
            Member { name: "b".into(), zone: None, region: None },
        ],
        files: vec![
            CataloguedFile { content: Content::Blocks(blocks), ..file("é.nc", &[0, 70_000]) },
            CataloguedFile { zarr_members: Some(zarr.into()), ..file("s.zarr", &[0, 7]) },
            CataloguedFile { content: Content::InPlace(vec![original]), ..file("kept.nc", &[0, 1]) },
        ],
    }
}

#[test]
fn format_1_opens() {
    let root = tempfile::tempdir().unwrap();
    let put = |name: &str, bytes: &[u8]| {
        let path = root.path().join(".arrayjob/datasets/team/tas").join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    };
    put("member", MEMBER.as_bytes());
    put("versions/3.catalogue", CATALOGUE.as_bytes());
    for ((id, end), bytes) in BLOCKS.into_iter().zip([0..10, 10..70_000, 0..7]) {
        let end = (0..end.len()).step_by(2).map(|at| u8::from_str_radix(&end[at..at + 2], 16).unwrap());
        put(&format!("blocks/{}/{id}", &id[..2]), &[source(bytes), end.collect()].concat());
    }

    let shelf = reopen(&root);
    assert_eq!(shelf.member().unwrap().unwrap(), "a");
    assert_eq!(shelf.versions().unwrap(), [3]);
    // It recorded no change times, so that of the catalogue itself stands in.
    let written = fs::metadata(shelf.path().join("versions/3.catalogue")).unwrap();
    let mut dated = expected();
    dated.files.iter_mut().for_each(|file| file.set_change(Change::NoneAfter((written.mtime(), written.mtime_nsec()))));
    assert_eq!(shelf.load(3).unwrap(), dated);
    for Block { id, bytes, .. } in expected().blocks() {
        let bytes = source(bytes);
        assert!(read(&shelf, id, 0, bytes.len()).unwrap() == bytes);
    }
    assert_eq!(shelf.lock().unwrap().collect(&[]).unwrap().blocks, 0);
}

#[test]
fn a_catalogue_survives_the_encoding_of_messages() {
    for catalogue in [expected(), Catalogue::default()] {
        assert_eq!(postcard::from_bytes::<Catalogue>(&postcard::to_stdvec(&catalogue).unwrap()).unwrap(), catalogue);
    }
}
