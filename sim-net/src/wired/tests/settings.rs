//! What is refused, and what is assumed.

use serde_json::{Value, json};

use super::scene::{Act, Scene, link};
use super::transfers::{backbone, triangle};
use crate::wired::Link;

fn pair(settings: Value) -> Scene {
    Scene::new(settings, &[link(8.0, 8.0), link(8.0, f64::INFINITY)])
}

#[track_caller]
fn assert_refused(scene: Scene, expected: &str) {
    let problem = scene.setup().err().expect("it is refused").to_string();
    assert!(problem.contains(expected), "{problem}");
}

#[test]
fn impossible_settings_are_refused_by_their_path() {
    let random = |key: &str, value: &str| {
        let mut random = json!({"factor": 1, "period": "1 s"});
        random[key] = json!(value);
        json!({"variation": {"random": random}})
    };
    for (settings, expected) in [
        (json!({"delay": "1 s"}), "unknown field `delay`"),
        (json!({"queue": 0}), "queue: the queue must hold"),
        (json!({"tcp": {"window": "0 B"}}), "tcp.window: a window must"),
        (json!({"tcp": {"window": "1 kB", "initial_window": "2 kB"}}), "tcp.initial_window: the"),
        (random("period", "0 s"), "variation.random.period: the period"),
        (random("links", "backbone"), "variation.random.links: there is no backbone"),
        (random("links", "all"), "variation.random.links: there is no backbone"),
        (random("nodes", "frist"), "variation.random.nodes: unknown group `frist`"),
    ] {
        assert_refused(pair(settings), expected);
    }
}

#[test]
fn a_bad_trace_is_refused_at_its_line() {
    for (rows, expected) in [
        ("time_s,node,up_Mbps\n", "t.csv: the trace has no rows"),
        ("time_s,node,up_Mbps\n1,0,1\n1,7,1\n", "t.csv:3: there is no node 7"),
        ("time_s,node,up_Mbps\n1,0,\n", "t.csv:2: this row gives no"),
        ("time_s,node,up\n1,0,unlimited\n", "t.csv:2: a rate that varies cannot be unlimited"),
        ("time_s,node,down_Mbps\n1,1,5\n", "t.csv:2: this link is unlimited"),
        ("time_s,up_Mbps\n1,5\n", "t.csv:2: `up` and `down` need a column `node`"),
        ("time_s,node,rate_Mbps\n1,0,5\n", "t.csv:2: `rate` is for the backbone"),
        ("time_s,a,b,rate_Mbps\n1,A,B,5\n", "t.csv:2: there is no backbone link"),
        ("time_s,node,up_Mbps\n1,0,1\n2,0,1\n1,0,2\n", "t.csv:4: line 2 gives this link another"),
    ] {
        let scene = pair(json!({"variation": {"trace": {"file": "t.csv"}}}));
        assert_refused(scene.file("t.csv", rows), expected);
    }
}

#[test]
fn a_missing_rate_comes_from_the_site_or_is_refused() {
    let links = [Link::default(), Link { up: None, ..link(8.0, 2.0) }];
    assert_refused(Scene::new(json!({}), &links), "node 0 of group `first` has no `link.up`");

    let graph = r#"graph [
        node [ id 0 host_bandwidth_up "4 Mbit" host_bandwidth_down "8 Mbit" ]
        edge [ source 0 target 0 latency "10 ms" packet_loss 0.0 ] ]"#;
    let scene = Scene::new(json!({"topology": {"file": "site.gml"}}), &links);
    let scene = scene.file("site.gml", graph).act(0.0, 0, Act::Transfer(1, 1_000_000));
    assert_eq!(scene.act(0.0, 1, Act::Transfer(0, 1_000_000)).run().done(), [4.01, 2.01]);
}

#[test]
fn a_fault_must_name_a_link_that_exists() {
    let plan = triangle(json!({})).plan().unwrap();
    assert_eq!(plan.check_fault(&backbone("A", "C", false)), Ok(()));
    assert!(plan.check_fault(&backbone("A", "D", false)).is_err());
    assert!(pair(json!({})).plan().unwrap().check_fault(&backbone("A", "C", false)).is_err());
}

#[test]
fn the_default_latency_is_noted() {
    let notes = |settings| pair(settings).plan().unwrap().notes().to_vec();
    assert_eq!(notes(json!({})), ["no `latency` is given: nodes are 0.05 s apart"]);
    assert_eq!(notes(json!({"latency": "50 ms"})), [""; 0]);
}
