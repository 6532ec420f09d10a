//! Mistakes in flags, outputs and manifests.

use super::follow_in_scripts;

#[test]
fn flags_and_outputs() {
    follow_in_scripts(&[
        ("arrayjob query \"SELECT sum(v) FROM 'days.nc'\" --memory 512{|Mi}", "as in 512Mi", "1111"),
        ("arrayjob query \"SELECT sum(v) FROM 'days.nc'\" --node {|n1=}.", "as in n1=/data/n1", "1111"),
        (
            "touch a.csv; arrayjob query \"SELECT sum(v) FROM 'days.nc'\" -o a.csv {|--overwrite}; cat a.csv",
            "--overwrite",
            "1111",
        ),
        (
            "arrayjob query \"SELECT v FROM 'days.nc' ORDER BY v DESC LIMIT 2\" -o top.{nc|csv}; cat top.csv",
            "Write a .csv or a .parquet",
            "1000 100",
        ),
        (
            "arrayjob query \"SELECT sum(v) FROM 'days.nc'\" --report {other.nc|report.json}",
            "Choose another name",
            "1111",
        ),
        (
            "arrayjob query \"SELECT 2 * v AS v FROM 'days.nc'\" -o {days|twofold}.nc --overwrite; \
             arrayjob query \"SELECT sum(v) FROM 'twofold.nc'\"",
            "Write the result somewhere else",
            "2222",
        ),
        (
            "arrayjob plot large.nc -o a.png {|--where 'index(z) = 0'}; test -s a.png",
            "Choose positions with WHERE (or --where)",
            "",
        ),
    ]);
}

#[test]
fn manifests() {
    follow_in_scripts(&[
        (
            "arrayjob query \"SELECT sum(v) FROM 'days.nc'\" --manifest > a.yaml; \
             sed -i 's/files:/{file|files}:/' a.yaml; arrayjob run a.yaml",
            "did you mean \"files\"?",
            "1111",
        ),
        (
            "arrayjob query \"SELECT sum(v) FROM 'days.nc'\" --manifest > a.yaml; \
             sed -i 's/^metadata:/&\\n  annotations:\\n    note: {|\"\"}/' a.yaml; arrayjob run a.yaml",
            "metadata.annotations.note is empty. Give it a value, such as \"\", or leave it out",
            "1111",
        ),
        (
            "arrayjob query \"SELECT sum(v) FROM 'days.nc'\" --manifest > a.yaml; \
             sed -i 's/^spec:/&\\n  workers:\\n    labels:\\n      {team:|}/' a.yaml; arrayjob run a.yaml",
            "spec.workers.labels.team is empty",
            "1111",
        ),
        (
            "arrayjob query \"SELECT sum(v) FROM 'days.nc'\" --manifest > a.yaml; \
             sed -i 's/^metadata:/&\\n  labels:\\n    year: {2001|\"2001\"}/' a.yaml; arrayjob run a.yaml",
            "metadata.labels.year must be text. Put it in quotes",
            "1111",
        ),
    ]);
}

/// The size depends on the build, so the script takes it from the message.
#[test]
fn the_memory_that_is_asked_for_is_enough() {
    follow_in_scripts(&[(
        "$PYTHON -c \"import h5py, numpy; h5py.File('large.h5', 'w').create_dataset('v', \
         data=numpy.ones(2**23, 'f4'), chunks=(2**23,), compression='gzip')\"; \
         count() (arrayjob query \"SELECT count(v) FROM 'large.h5'\" --memory \"$1\"); \
         count {96Mi|\"$(count 96Mi 2>&1 | sed -n 's/.*at least \\([0-9]*Mi\\).*/\\1/p')\"}",
        "Give it at least",
        "8388608",
    )]);
}

#[test]
fn nodes_disks_and_datasets() {
    follow_in_scripts(&[
        (
            "mkdir -p n1 n2; cp overlap/1.nc n1/a.nc; rm -f n2/*; cp steps/2.nc n2/{a|b}.nc; \
             arrayjob query \"SELECT max(v) FROM read('*.nc', overlap => 'last')\" --node n1=n1 --node n2=n2",
            "give different files different names",
            "310",
        ),
        (
            "{TMPDIR=absent|TMPDIR=.} arrayjob query \
             \"SELECT sum(m) FROM (SELECT median(v) AS m FROM 'large.nc' GROUP BY y, x)\"",
            "name another directory in TMPDIR",
            "169",
        ),
        (
            "arrayjob query \"SELECT sum(m) FROM (SELECT median(v) AS m FROM 'large.nc' GROUP BY y, x)\" --manifest | \
             sed 's/^spec:/&\\n  workers:\\n    spillLimit: {1Ki|1Mi}/' | arrayjob run -",
            "workers.spillLimit. Raise it",
            "169",
        ),
        ("arrayjob run {|dataset.yaml} job.yaml", "run its ArrayDataset first", "1111"),
        (
            "arrayjob run --delete dataset.yaml; {|arrayjob run dataset.yaml;} arrayjob run --repair dataset.yaml job.yaml",
            "Make it from its source first",
            "1111",
        ),
    ]);
}
