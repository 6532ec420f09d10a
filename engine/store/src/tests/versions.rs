use super::*;

/// A version with a file of its own, and one that all versions share.
fn numbered(version: u64) -> Catalogue {
    catalogue(version, vec![file(&format!("{version}.nc"), &[0, 8]), file("same.nc", &[0, 3, 9])])
}

fn is_whole(shelf: &Shelf, catalogue: &Catalogue) -> bool {
    catalogue.blocks().all(|block| shelf.has_block(block.id))
}

fn blocks_of(catalogue: &mut Catalogue) -> &mut Blocks {
    let Content::Blocks(blocks) = &mut catalogue.files[1].content else { unreachable!() };
    blocks
}

#[test]
fn collecting_spares_the_newest_the_kept_and_the_pinned() {
    let (root, writer) = shelf();
    for catalogue in [1, 2, 9, 10].map(numbered) {
        writer.put_headers(&catalogue, 0, b"parsed").unwrap();
        stage(&writer, &catalogue);
    }
    let pins = [reopen(&root).pin(1).unwrap(), reopen(&root).pin(1).unwrap()];
    assert_eq!(writer.collect(&[9]).unwrap(), Collected { kept: vec![1, 9, 10], blocks: 1, bytes: 48 });
    assert_eq!([1, 2, 9, 10].map(|version| is_whole(&writer, &numbered(version))), [true, false, true, true]);
    assert!(matches!(writer.pin(2), Err(ShelfError::Missing { .. })));
    assert!(writer.headers(&numbered(1), 0).is_some() && writer.headers(&numbered(2), 0).is_none());
    drop(pins);
    assert_eq!(writer.collect(&[]).unwrap().blocks, 2);
    assert_eq!(writer.versions().unwrap(), [10]);
    assert!(is_whole(&writer, &writer.load(10).unwrap()));
}

#[test]
fn a_pin_that_races_with_collecting_either_fails_or_holds() {
    let (root, writer) = shelf();
    stage(&writer, &numbered(99));
    for version in 1..10 {
        stage(&writer, &numbered(version));
        let (pin, collected) = std::thread::scope(|scope| {
            let pin = scope.spawn(|| (0..50).map(|_| reopen(&root).pin(version).ok()).reduce(|_, later| later));
            let collected = writer.collect(&[]).unwrap();
            (pin.join().unwrap().flatten(), collected)
        });
        assert!(pin.is_none() || (collected.kept.contains(&version) && is_whole(&writer, &numbered(version))));
    }
}

#[test]
fn a_member_frees_the_blocks_that_moved_to_another() {
    let ((_root, writer), mut moved) = (shelf(), numbered(1));
    blocks_of(&mut moved).holders = vec![vec![1], vec![1, 0]];
    stage(&writer, &moved);
    assert_eq!(writer.collect(&[]).unwrap().blocks, 0);
    writer.set_member("a").unwrap();
    writer.collect(&[]).unwrap();
    assert_eq!(Vec::from_iter(moved.blocks().map(|block| writer.has_block(block.id))), [true, false, true]);
}

#[test]
fn a_damaged_catalogue_is_refused_costs_no_block_and_can_be_committed_again() {
    let (_root, writer) = shelf();
    stage(&writer, &numbered(1));
    let path = writer.path().join("versions/1.catalogue");
    let sound = fs::read(&path).unwrap();
    for at in 0..sound.len() {
        fs::write(&path, &sound[..at]).unwrap();
        assert!(matches!(writer.load(1), Err(ShelfError::Damaged { .. })), "cut at {at}");
        edit(&path, |stored| stored.extend([sound[at] ^ 1].iter().chain(&sound[at + 1..])));
        assert!(writer.load(1).is_err(), "flipped at {at}");
    }
    assert!(writer.collect(&[]).is_err() && is_whole(&writer, &numbered(1)));
    writer.commit(&numbered(1)).unwrap();
    assert_eq!(writer.load(1).unwrap(), numbered(1));
    fs::copy(&path, path.with_file_name("2.catalogue")).unwrap();
    assert!(writer.load(2).unwrap_err().to_string().contains("it holds version 1"));
}

#[test]
fn a_pinned_version_never_changes() {
    let ((_root, writer), other) = (shelf(), Catalogue { version: 1, ..numbered(2) });
    stage(&writer, &numbered(1));
    let pin = writer.pin(1).unwrap();
    writer.commit(&numbered(1)).unwrap();
    assert!(matches!(writer.commit(&other), Err(ShelfError::Pinned { .. })));
    drop(pin);
    writer.commit(&other).unwrap();
    assert_eq!(writer.load(1).unwrap(), other);
}

#[test]
fn an_inconsistent_catalogue_is_not_committed() {
    let (_root, writer) = shelf();
    let faults: [fn(&mut Catalogue); 9] = [
        |c| c.members[1].name = "a".into(),
        |c| c.files[0].name = "same.nc".into(),
        |c| c.files[0].size += 1,
        |c| c.files[0].zarr_members = Some(Vec::new()),
        |c| {
            c.files[0].content =
                Content::InPlace(vec![Original { member: 2, identity: Identity::default(), change: Change::default() }])
        },
        |c| blocks_of(c).edges.clear(),
        |c| blocks_of(c).edges[1] = 9,
        |c| blocks_of(c).records.clear(),
        |c| blocks_of(c).holders[1].push(2),
    ];
    for (number, fault) in faults.into_iter().enumerate() {
        let mut catalogue = numbered(1);
        fault(&mut catalogue);
        assert!(matches!(writer.commit(&catalogue), Err(ShelfError::Inconsistent { .. })), "fault {number}");
    }
    assert!(writer.versions().unwrap().is_empty());
}

#[test]
fn a_newer_format_is_refused_by_name_and_left_alone_but_can_be_removed() {
    let (_root, writer) = shelf();
    stage(&writer, &numbered(1));
    writer.put_block(id(0), b"of version 2").unwrap();
    edit(&block_path(&writer, id(0)), |stored| *stored.iter_mut().nth_back(7).unwrap() = 3);
    fs::write(writer.path().join("versions/2.catalogue"), b"{\"codec\":\"new\",\"format\":3}\n\xff").unwrap();
    let errors = [
        writer.load(2).err(),
        writer.verify(id(0)).err(),
        writer.commit(&numbered(3)).err(),
        writer.collect(&[]).err(),
    ];
    for error in errors.map(|error| error.unwrap().to_string()) {
        assert!(error.contains("has dataset format 3, and this release reads up to format 2"), "{error}");
    }
    assert!(writer.versions().unwrap() == [1, 2] && block_path(&writer, id(0)).exists());
    let path = writer.path();
    writer.remove().unwrap();
    assert!(!path.exists());
}

#[test]
fn cached_headers_serve_only_the_build_files_and_options_that_made_them() {
    let ((_root, writer), mut catalogue) = (shelf(), numbered(1));
    assert_eq!(writer.headers(&catalogue, 5), None);
    writer.put_headers(&catalogue, 5, b"par\nsed").unwrap();
    assert_eq!(writer.headers(&catalogue, 5).unwrap(), b"par\nsed");
    assert_eq!(writer.headers(&catalogue, 6), None);
    assert_eq!(writer.headers(&Catalogue { version: 1, ..numbered(2) }, 5), None);
    catalogue.options.valid_range = Some(false);
    assert_eq!(writer.headers(&catalogue, 5), None);
    edit(&writer.path().join("versions/1.headers"), |stored| *stored.iter_mut().nth_back(17).unwrap() ^= 1);
    assert_eq!(writer.headers(&numbered(1), 5), None);
}

#[test]
fn there_is_one_writer_at_a_time() {
    let (root, writer) = shelf();
    let block = writer.create_block(id(0)).unwrap();
    drop(writer);
    assert!(matches!(reopen(&root).lock(), Err(ShelfError::Busy { .. })));
    block.finish().unwrap();
    assert!(reopen(&root).lock().unwrap().has_block(id(0)));
}
