use std::collections::HashSet;

use super::*;

const PAGE: usize = PAGE_BYTES;

#[test]
fn any_range_of_a_block_reads_back_however_it_was_written() {
    let ((_root, writer), mut random) = (shelf(), fastrand::Rng::with_seed(1));
    for (number, size) in [0, 1, PAGE - 1, PAGE, PAGE + 1, 2 * PAGE, 6 * PAGE + 77].into_iter().enumerate() {
        let (id, mut bytes) = (id(number as u64), vec![0; size]);
        random.fill(&mut bytes);
        let (mut block, mut rest) = (writer.create_block(id).unwrap(), &bytes[..]);
        while !rest.is_empty() {
            let len = random.usize(..=rest.len().min(2 * PAGE));
            block.write(rest.split_off(..len).unwrap()).unwrap();
        }
        block.finish().unwrap();
        writer.verify(id).unwrap();
        assert!(read(&writer, id, 0, size).unwrap() == bytes, "all of {size}");
        for _ in 0..20 {
            let mut edge = || if random.bool() { random.usize(..=size) } else { random.usize(..=size / PAGE) * PAGE };
            let (a, b) = (edge(), edge());
            let range = a.min(b)..a.max(b);
            assert!(read(&writer, id, range.start, range.len()).unwrap() == bytes[range], "{a} to {b} of {size}");
        }
        assert!(matches!(read(&writer, id, size, 1), Err(ShelfError::OutOfRange { .. })));
        assert!(matches!(read(&writer, id, usize::MAX, 2), Err(ShelfError::OutOfRange { .. })));
    }
}

#[test]
fn a_corrupt_page_fails_just_the_reads_that_touch_it_until_it_is_replaced() {
    let ((root, writer), bytes) = (shelf(), source(0..3 * PAGE as u64));
    writer.put_block(id(0), &bytes).unwrap();
    edit(&block_path(&writer, id(0)), |stored| stored[PAGE + 9] ^= 1);
    let reader = reopen(&root);
    assert!(read(&reader, id(0), 5, PAGE - 5).unwrap() == bytes[5..PAGE]);
    assert!(read(&reader, id(0), 2 * PAGE, PAGE).unwrap() == bytes[2 * PAGE..]);
    for (offset, len) in [(PAGE - 1, 2), (PAGE, PAGE), (2 * PAGE - 1, 1), (0, 3 * PAGE)] {
        let error = read(&reader, id(0), offset, len).unwrap_err().to_string();
        assert!(error.contains("the page at byte 65536 does not match"), "{error}");
    }
    assert!(reader.verify(id(0)).is_err());
    writer.put_block(id(0), &bytes).unwrap();
    assert!(read(&reader, id(0), 0, 3 * PAGE).unwrap() == bytes);
}

#[test]
fn no_flipped_bit_and_no_truncation_goes_unseen() {
    let (root, writer) = shelf();
    writer.put_block(id(0), &source(0..40)).unwrap();
    let path = block_path(&writer, id(0));
    let sound = fs::read(&path).unwrap();
    for at in 0..sound.len() {
        fs::write(&path, &sound[..at]).unwrap();
        assert!(!writer.has_block(id(0)), "cut at {at}");
        assert!(matches!(read(&reopen(&root), id(0), 0, 1), Err(ShelfError::Damaged { .. })), "cut at {at}");
        fs::write(&path, &sound).unwrap();
        edit(&path, |stored| stored[at] ^= 1 << (at % 8));
        assert!(writer.verify(id(0)).is_err() && read(&reopen(&root), id(0), 0, 1).is_err(), "flipped at {at}");
    }
}

#[test]
fn a_block_that_shrinks_while_it_is_open_is_an_error() {
    let (_root, writer) = shelf();
    writer.put_block(id(0), &source(0..2 * PAGE as u64)).unwrap();
    read(&writer, id(0), 0, 1).unwrap();
    edit(&block_path(&writer, id(0)), |stored| stored.truncate(PAGE + 1));
    assert!(matches!(read(&writer, id(0), PAGE, PAGE), Err(ShelfError::Damaged { .. })));
}

#[test]
fn sound_bytes_in_the_wrong_place_are_refused() {
    let (_root, writer) = shelf();
    for number in [0, 1] {
        writer.put_block(id(number), &source(0..2 * PAGE as u64)).unwrap();
    }
    fs::copy(block_path(&writer, id(0)), block_path(&writer, id(1))).unwrap();
    assert!(!writer.has_block(id(1)));
    edit(&block_path(&writer, id(0)), |stored| {
        stored[..2 * PAGE].rotate_left(PAGE);
        stored[2 * PAGE..][..16].rotate_left(8);
    });
    assert!(read(&writer, id(0), 0, 1).is_err());
}

#[test]
fn a_killed_writer_leaves_its_whole_blocks_and_no_version() {
    let (root, writer) = shelf();
    writer.put_block(id(0), b"whole").unwrap();
    let temporary = writer.path().join("tmp");
    let mut abandoned = writer.create_block(id(1)).unwrap();
    abandoned.write(b"half").unwrap();
    // A second name outlives the clean-up, as the first would after a kill.
    fs::hard_link(fs::read_dir(&temporary).unwrap().next().unwrap().unwrap().path(), temporary.join("x")).unwrap();
    drop((writer, abandoned));
    assert_eq!(fs::read_dir(&temporary).unwrap().count(), 1);

    let writer = reopen(&root).lock().unwrap();
    assert_eq!(fs::read_dir(&temporary).unwrap().count(), 0);
    assert_eq!(read(&writer, id(0), 0, 5).unwrap(), b"whole");
    assert!(matches!(read(&writer, id(1), 0, 1), Err(ShelfError::Missing { .. })));
    assert!(writer.versions().unwrap().is_empty());
}

#[test]
fn threads_share_a_writer_and_few_descriptors() {
    let (_root, writer) = shelf();
    std::thread::scope(|scope| {
        for first in [0, 12, 24, 36] {
            let writer = &writer;
            scope.spawn(move || {
                for number in first..first + 12 {
                    writer.put_block(id(number), &source(number..99)).unwrap();
                    assert_eq!(read(writer, id(number), 1, 3).unwrap(), source(number + 1..number + 4));
                }
            });
        }
    });
    assert_eq!((0..48).filter(|&number| writer.open_blocks.get(id(number)).is_some()).count(), 32);
}

#[test]
fn an_id_changes_with_the_file_and_the_range_but_not_with_the_placement() {
    let changes: [fn(&mut CataloguedFile); 8] = [
        |_| {},
        |file| file.name.push('4'),
        |file| file.size += 1,
        |file| file.identity.inode += 1,
        |file| file.identity.modified.0 += 1,
        |file| file.identity.modified.1 += 1,
        |file| file.zarr_members = Some(vec![arrayjob_io::Member { key: "v/0".into(), size: 9 }]),
        |file| file.zarr_members = Some(vec![arrayjob_io::Member { key: "v/1".into(), size: 9 }]),
    ];
    let mut ids = HashSet::new();
    for change in changes {
        let mut changed = file("x.nc", &[0, 4, 9]);
        change(&mut changed);
        ids.extend([0..4, 0..9, 4..9].map(|bytes| changed.key().block(bytes)));
    }
    assert_eq!(ids.len(), 24);
    assert!(ids.contains(&file("x.nc", &[0, 4, 6, 9]).blocks().next().unwrap().id));
}
