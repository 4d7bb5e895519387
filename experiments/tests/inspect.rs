//! `peerwatt inspect`, on each kind of input file.

mod sandbox;

use sandbox::{Sandbox, assert_has};
use serde_json::{Value, json};

fn with_file(content: &str) -> Sandbox {
    let sandbox = Sandbox::new(env!("CARGO_BIN_EXE_peerwatt"));
    sandbox.write("file", content);
    sandbox
}

fn facts(content: &str, options: &str) -> Value {
    let printed = with_file(content).expect(0, format!("inspect file --json {options}").trim());
    serde_json::from_str(&printed.out).unwrap()
}

/// Node 9 passes node 3, within 100 m from 20 s to 40 s, and is switched off at 60 s.
const PASSING: &str = r#"$node_(3) set X_ 0
$node_(3) set Y_ 0
$node_(9) set X_ -300
$node_(9) set Y_ 0
$ns_ at 0 "$node_(9) setdest 300 0 10"
$ns_ at 60 "$node_(9) off""#;

#[test]
fn movement_has_positions_and_links() {
    let mut found = facts(PASSING, "--at 0.5min --range 100m");
    assert_has(&found["notes"].take().to_string(), "switches off");
    let expected = json!({
        "format": "ns2", "nodes": 2, "duration_s": 60.0, "link_changes": 2, "links": 1,
        "positions": {"3": [0.0, 0.0], "9": [0.0, 0.0]}, "notes": null,
    });
    assert_eq!(found, expected);
    assert_eq!(facts(PASSING, "--at 60")["positions"], json!({"3": [0.0, 0.0]}));
    assert_has(&with_file(PASSING).expect(0, "inspect file --at 1s").out, "-290.000");
}

#[test]
fn each_format_is_recognised() {
    let gml = "graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 delay 5 ] ]";
    let graphml =
        r#"<graphml><graph><node id="a"/><edge source="a" target="a"/></graph></graphml>"#;
    for (content, options, expected) in [
        (
            "0 1 1 9 2 2\n0 5 5\n",
            "",
            json!({"format": "bonnmotion", "nodes": 2, "duration_s": 9.0}),
        ),
        ("0 1 2 3 4 5 6 7 8 9 10 11", "--format bonnmotion-3d", json!({"duration_s": 8.0})),
        ("0 9 0 9 0 9\n0 a 1 1\n", "", json!({"format": "one-movement", "nodes": 1})),
        (
            "1 CONN 1 2 up\n2 CONN 1 3 up\n5 CONN 1 2 down\n",
            "--at 3s",
            json!({"format": "one-contacts", "nodes": 3, "links": 2, "link_changes": 3}),
        ),
        (gml, "", json!({"format": "gml", "nodes": 2, "edges": 1})),
        (graphml, "", json!({"format": "graphml", "nodes": 1, "edges": 1})),
        ("0 5 7\n5 0 2\n7 2 0\n", "", json!({"format": "matrix", "nodes": 3})),
        (
            "node,start_min,end_min\na,0,1\nb,1,2\na,3,4\n",
            "",
            json!({"format": "availability", "nodes": 2, "duration_s": 240.0, "rows": 3}),
        ),
        (
            "src,dst\n1,2\n2,3\n",
            "",
            json!({"format": "table", "rows": 2, "columns": ["src", "dst"]}),
        ),
    ] {
        let found = facts(content, options);
        for (key, value) in expected.as_object().unwrap() {
            assert_eq!(&found[key], value, "{content}");
        }
    }
    assert_has(&facts(gml, "")["notes"].to_string(), "edges with no rate: 1");
    assert_has(&facts("0 5\n0 0\n", "")["notes"].to_string(), "off the diagonal: 1");
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    for (content, arguments, cause) in [
        (&*format!("{PASSING}\nexec ls"), "inspect file", "file:7"),
        ("0 5\n5 0\n", "inspect file --at 1s", "format is `matrix`"),
        ("hello\n", "inspect file", "this is not a trace"),
        ("", "inspect file", "empty"),
        ("", "inspect absent", "cannot read"),
        (PASSING, "inspect file --range 0m", "above zero"),
    ] {
        assert_has(&with_file(content).expect(2, arguments).err, cause);
    }
}
