//! Damaged and absurd stores get an error that names them.

use arrayjob_array::CellBox;
use serde_json::{Value, json};

use super::{Store, random_stores};

fn refusal(variable: &str, key: &str, damage: impl FnOnce(&mut Vec<u8>)) -> String {
    let mut store = Store::named("sharded");
    damage(store.members.get_mut(key).unwrap());
    let message = store.cells(variable).unwrap_err().to_string();
    assert!(message.starts_with("\"sharded\""), "{message}");
    message
}

#[test]
fn a_damaged_member_is_named() {
    type Damage = fn(&mut Vec<u8>);
    let cases: [(&str, &str, Damage, &str); 6] = [
        ("v", "v/c/0/1", |bytes| bytes[0] ^= 1, "fails its checksum"),
        ("v", "v/c/0/1", |bytes| _ = bytes.pop(), "index that fails its checksum"),
        ("v", "v/c/0/1", |bytes| _ = bytes.remove(0), "points outside"),
        ("v", "v/c/0/1", Vec::clear, "shorter than its index"),
        ("plain", "plain/c/1/0", |bytes| _ = bytes.pop(), "has 63 bytes"),
        ("v", "v/zarr.json", |bytes| bytes.truncate(40), "is not JSON"),
    ];
    for (variable, key, damage, words) in cases {
        let message = refusal(variable, key, damage);
        assert!(message.contains(key) && message.contains(words), "{message}");
    }
}

#[test]
fn absurd_metadata_is_refused() {
    let (outer, inner) = ("/chunk_grid/configuration/chunk_shape", "/codecs/0/configuration/chunk_shape");
    let cases = [
        ("v", "/shape", json!([1u64 << 40, 1u64 << 40]), "no valid shape"),
        ("v", "/shape", json!([-1, 8]), "no valid shape"),
        ("v", outer, json!([0, 4]), "no valid chunk shape"),
        ("v", outer, json!([1 << 20, 1 << 20]), "a shard of more than"),
        ("v", inner, json!([3, 2]), "not a whole number of chunks"),
        ("plain", outer, json!([1 << 20, 1 << 20]), "a chunk of more than 2 GiB"),
        ("v", "/fill_value", json!(1u64 << 31), "no valid fill_value"),
        ("v", "/chunk_grid/name", json!("rectilinear"), "the chunk grid \"rectilinear\""),
        ("v", "/storage_transformers", json!([{"name": "manifest"}]), "transformer \"manifest\""),
        ("v", "/chunk_key_encoding/configuration/separator", json!("."), "spells keys otherwise"),
        ("v", "/zarr_format", json!(4), "not metadata of Zarr 2 or 3"),
    ];
    for (variable, pointer, value, words) in cases {
        let message = refusal(variable, &format!("{variable}/zarr.json"), |bytes| {
            let mut metadata: Value = serde_json::from_slice(bytes).unwrap();
            *metadata.pointer_mut(pointer).unwrap() = value;
            *bytes = metadata.to_string().into();
        });
        assert!(message.contains(words), "{message}");
    }
}

/// Puts an extreme in the place of one value, at any depth.
fn mutate(value: &mut Value, random: &mut fastrand::Rng) {
    let children: Vec<&mut Value> = match value {
        Value::Array(items) if !items.is_empty() && random.u8(..8) > 0 => items.iter_mut().collect(),
        Value::Object(fields) if !fields.is_empty() => fields.values_mut().collect(),
        _ => {
            let extremes = json!([0, 1, 3, -1, 70_000, 1u64 << 59, u64::MAX, 0.5, null, "", "<f8", "F", [], [1], {}]);
            return *value = random.choice(extremes.as_array().unwrap()).unwrap().clone();
        }
    };
    mutate(random.choice(children).unwrap(), random);
}

#[test]
fn no_mutation_makes_the_reader_panic() {
    let (mut random, mut refused) = (fastrand::Rng::with_seed(2), 0);
    for (sound, _) in random_stores() {
        for _ in 0..12 {
            let mut store = sound.clone();
            let hits_metadata = random.bool();
            let members = store.members.values_mut().filter(|bytes| bytes.starts_with(b"{") == hits_metadata);
            let Some(bytes) = random.choice(members.collect::<Vec<_>>()) else { continue };
            let at = random.usize(..bytes.len());
            match serde_json::from_slice::<Value>(bytes) {
                Ok(mut metadata) => {
                    mutate(&mut metadata, &mut random);
                    *bytes = metadata.to_string().into();
                }
                Err(_) if random.bool() => bytes.truncate(at),
                Err(_) => bytes[at] = random.u8(..),
            }
            let read = store.open("v").and_then(|opened| match opened.piece {
                Some(_) => opened.read(&CellBox(opened.shape().iter().map(|&len| 0..len.min(24)).collect())),
                None => Ok(Vec::new()),
            });
            if let Err(error) = read {
                assert!(error.to_string().contains(&store.name), "{error}");
                refused += 1;
            }
        }
    }
    assert!(refused > 400, "only {refused} mutations were noticed");
}
