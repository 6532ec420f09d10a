use serde_json::json;

use super::*;

const JOB: &str = "\
apiVersion: arrayjob.io/v1alpha1
kind: ArrayJob
metadata:
  name: medians
spec:
  inputs:
    - {name: y, files: [météo/🌍.nc], volume: archive}
  query:
    sql: |
      SELECT median(v)
      FROM y
  output: {path: m.nc, volume: archive, overwrite: true}
  workers:
    resources: {limits: {cpu: 0.5}}
    tolerations: [{key: spot, operator: Exists}]
";

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn a_job_is_the_same_however_it_was_saved() {
    let [job @ Resource::Job { spec, .. }] = &parse(JOB.as_bytes()).unwrap()[..] else { panic!("not one job") };
    assert_eq!([&spec.inputs[0].name, &spec.inputs[0].files[0]], ["y", "météo/🌍.nc"]);
    assert_eq!(spec.query.sql.as_deref(), Some("SELECT median(v)\nFROM y\n"));

    let value = documents(JOB).unwrap().remove(0);
    let (windows, list) =
        (JOB.replace('\n', "\r\n"), json!({"apiVersion": "v1", "kind": "List", "items": [value, value]}));
    let marked = format!("\u{feff}{windows}");
    let cases: [(Vec<u8>, usize); 13] = [
        (marked.clone().into(), 1),
        (JOB.replace('\n', "\r").into(), 1),
        (utf16(&marked, u16::to_le_bytes), 1),
        (utf16(&marked, u16::to_be_bytes), 1),
        (format!("{value:#}").replace("  ", "\t").into(), 1),
        (value.to_string().replace('🌍', r"\ud83c\udf0d").replace('/', r"\/").into(), 1),
        (format!("{value:#}\n{value}").into(), 2),
        (format!("{value}\n---\n{JOB}").into(), 2),
        (list.to_string().into(), 2),
        (format!("---\n# nothing\n---\n{JOB}...\n---\n---\n{marked}---\n").into(), 2),
        (JOB.replace("true", "yes").into(), 1),
        (
            JOB.replace("volume: archive}", "<<: &on {volume: archive}}")
                .replace("volume: archive,", "<<: *on,")
                .into(),
            1,
        ),
        (format!("{JOB}    labels:\nstatus: {{}}\n").replace("status: {}", "status:").into(), 1),
    ];
    for (index, (bytes, count)) in cases.into_iter().enumerate() {
        assert_eq!(parse(&bytes), Ok(vec![job.clone(); count]), "case {index}");
    }
}

#[test]
fn a_mistake_is_placed_and_a_remedy_suggested() {
    let cases = [
        ("apiVersion", "apiversion", r#"unknown field apiversion; did you mean "apiVersion"?"#),
        ("spec", "spce", r#"unknown field spce; did you mean "spec"?"#),
        ("name: m", "nmae: m", r#"unknown field metadata.nmae; did you mean "name"?"#),
        ("files", "file", r#"unknown field spec.inputs[0].file; did you mean "files"?"#),
        ("overwrite", "over_write", r#"unknown field spec.output.over_write; did you mean "overwrite"?"#),
        ("operator", "operater", r#"spec.workers.tolerations[0].operater; did you mean "operator"?"#),
        ("limits", "ceiling", "spec.workers.resources.ceiling; choose from limits, requests"),
        ("[météo/🌍.nc]", "a.nc", "spec.inputs[0].files must be a list"),
        ("météo/🌍.nc", "1.10", "spec.inputs[0].files[0] must be text"),
        ("path: m.nc, ", "", "spec.output.path is missing"),
        ("kind: ArrayJob", "kind: Job", r#"kind is "Job", but a manifest has"#),
    ];
    for (right, wrong, words) in cases {
        let message = parse(format!("{JOB}---\n{}", JOB.replace(right, wrong)).as_bytes()).unwrap_err();
        assert!(message.starts_with("document 2: ") && message.contains(words), "{message}");
    }
}

#[test]
fn a_dataset_has_its_own_schema_and_a_name_that_is_safe_in_a_path() {
    let text = "{apiVersion: arrayjob.io/v1alpha1, kind: ArrayDataset, metadata: {name: d, namespace: n1},
        spec: {source: {files: [a.nc], volume: v}, store: {volume: v}, placement: {blockSize: 4096}}}";
    let [Resource::Dataset(work)] = &parse(text.as_bytes()).unwrap()[..] else { panic!("not one dataset") };
    assert_eq!([&work.namespace, &work.name], ["n1", "d"]);
    assert_eq!(work.spec.placement.as_ref().unwrap().block_bytes(), 4096);
    for (right, wrong, words) in [
        ("blockSize", "blocksize", r#"did you mean "blockSize"?"#),
        ("4096", "1", "spec.placement.blockSize"),
        ("name: d, ", "", "metadata.name"),
        ("name: d", "name: ../d", "metadata.name"),
        ("n1", "a/b", "metadata.namespace"),
    ] {
        let message = parse(text.replace(right, wrong).as_bytes()).unwrap_err();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn what_is_ambiguous_or_too_large_is_refused() {
    let doubling = |level: usize| format!("a{}: &a{0} [*a{level}, *a{level}]\n", level + 1);
    let cases: [(Vec<u8>, &str); 11] = [
        (format!("{JOB}kind: ArrayJob\n").into(), "duplicate"),
        (b"kind: ArrayJob\n# m\xe9t\xe9o".into(), "line 2 is not text in UTF-8"),
        (b"\xff\xfek\0i".into(), "UTF-16"),
        (utf16(JOB, u16::to_le_bytes), "byte-order mark"),
        (utf16(JOB, u16::to_be_bytes), "byte-order mark"),
        (vec![b' '; MOST_BYTES + 1], "at most 4 MiB"),
        (b"[".repeat(100_000), "recursion limit"),
        (["[".repeat(100), "]".repeat(100)].concat().into(), "nested 64 deep"),
        (format!("a0: &a0 x\n{}", (0..40).map(doubling).collect::<String>()).into(), "aliases"),
        (format!("a: &a {}\nb: [{}]", "x".repeat(1 << 16), "*a, ".repeat(10_000)).into(), "aliases"),
        (br#"{"kind": "List", "items": []}"#.into(), "no ArrayJob"),
    ];
    for (bytes, words) in cases {
        let message = parse(&bytes).unwrap_err();
        assert!(message.contains(words), "{message}");
    }
}
